/* Preloaded to give fieldcon the fault that the watchdog looks for: a file call on the loop. */
#include <sys/syscall.h>
#include <unistd.h>

int connect(int fd, const void *address, unsigned length);

int connect(int fd, const void *address, unsigned length)
{
	return access("planted", F_OK) ? (int)syscall(SYS_connect, fd, address, length) : -1;
}
