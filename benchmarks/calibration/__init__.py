"""How often each test rejects a true null, and that it rejects a false one."""
