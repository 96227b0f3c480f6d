"""Ways through time: where a method's steps end, and the kernel that takes them."""
