"""Reading what users pass: values of any dtype, known scales and centres, and options."""
