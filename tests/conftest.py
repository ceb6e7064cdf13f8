import signal

# A shell starts a background job with Ctrl-C ignored, which a test's processes would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

#: Its scripts write the expected values, with tools that the tests do not need.
collect_ignore = ["oracle"]
