/*
 * Preloaded into fieldcon by every test. It writes a line to $WATCHDOG_LOG for each call that the
 * loop's thread makes to a file, or to a descriptor that can block.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool (*loop_is_turning)(void);
static const char *log_path;
static pid_t watched; /* the only one, where a fork is a simulator and not a session */

/* A simulator's loop stands for a device, and holds no site. */
static __attribute__((constructor)) void start(int argc, char **argv)
{
	for (int i = 1; i < argc; i++) {
		if (!strcmp(argv[i], "sim") || !strcmp(argv[i], "--serve"))
			return;
		if (!strcmp(argv[i], "demo"))
			watched = getpid();
	}
	log_path = getenv("WATCHDOG_LOG");
	loop_is_turning = log_path ? (bool (*)(void))dlsym(RTLD_DEFAULT, "loop_is_turning") : NULL;
}

static bool on_the_loop(void)
{
	return loop_is_turning && loop_is_turning() && (!watched || getpid() == watched);
}

static void report(const char *function, const char *what)
{
	char line[512];
	long fd = syscall(SYS_openat, AT_FDCWD, log_path, O_WRONLY | O_CREAT | O_APPEND, 0600);

	snprintf(line, sizeof line, "%s(%.400s) on the loop\n", function, what);
	syscall(SYS_write, fd, line, strlen(line));
	syscall(SYS_close, fd);
}

/* Libraries find their own settings, but the system's authorities are ours to read. */
static void check_path(const char *function, long argument)
{
	const char *path = (const char *)argument; // NOLINT(performance-no-int-to-ptr)

	if (on_the_loop() && ((strncmp(path, "/etc/", 5) != 0 && strncmp(path, "/usr/", 5) != 0) ||
			      strstr(path, "/ssl/cert")))
		report(function, path);
}

static void check_descriptor(const char *function, long argument)
{
	int fd = (int)argument;
	struct stat status;
	char link[32];
	char name[256] = "";

	if (!on_the_loop() || fstat(fd, &status))
		return;
	/* Standard input is read only after poll(). */
	if (fd == STDIN_FILENO || (!S_ISREG(status.st_mode) && fd > STDERR_FILENO &&
				   (fcntl(fd, F_GETFL) & O_NONBLOCK || !(status.st_mode & S_IFMT))))
		return;
	snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
	syscall(SYS_readlinkat, AT_FDCWD, link, name, sizeof name - 1);
	if (!strstr(name, "/memfd:"))
		report(function, name);
}

static void check_stream(const char *function, long argument)
{
	if (on_the_loop() && (argument == (long)stdout || argument == (long)stderr))
		report(function, "a standard stream");
}

/* All of these take at most six integers or pointers, and so can be passed on alike. */
#define WATCH(name, check, argument) \
	long watch_##name(long a, long b, long c, long d, long e, long f) __asm__(#name); \
	long watch_##name(long a, long b, long c, long d, long e, long f) \
	{ \
		static long (*real)(long, long, long, long, long, long); \
		int saved = errno; \
\
		if (!real) \
			real = (long (*)(long, long, long, long, long, long))dlsym(RTLD_NEXT, \
										   #name); \
		check(#name, (long)(argument)); \
		errno = saved; \
		return real(a, b, c, d, e, f); \
	}

WATCH(open, check_path, a)
WATCH(open64, check_path, a)
WATCH(__open_2, check_path, a)
WATCH(openat, check_path, b)
WATCH(creat, check_path, a)
WATCH(fopen, check_path, a)
WATCH(fopen64, check_path, a)
WATCH(stat, check_path, a)
WATCH(stat64, check_path, a)
WATCH(lstat, check_path, a)
WATCH(lstat64, check_path, a)
WATCH(fstatat, check_path, b)
WATCH(statvfs, check_path, a)
WATCH(access, check_path, a)
WATCH(realpath, check_path, a)
WATCH(__realpath_chk, check_path, a)
WATCH(readlink, check_path, a)
WATCH(opendir, check_path, a)
WATCH(scandir, check_path, a)
WATCH(glob, check_path, a)
WATCH(mkdir, check_path, a)
WATCH(mkstemp, check_path, a)
WATCH(chmod, check_path, a)
WATCH(rename, check_path, a)
WATCH(unlink, check_path, a)
WATCH(remove, check_path, a)
WATCH(read, check_descriptor, a)
WATCH(pread, check_descriptor, a)
WATCH(pread64, check_descriptor, a)
WATCH(write, check_descriptor, a)
WATCH(pwrite, check_descriptor, a)
WATCH(pwrite64, check_descriptor, a)
WATCH(fsync, check_descriptor, a)
WATCH(fdatasync, check_descriptor, a)
WATCH(fflush, check_stream, a)
WATCH(fputs, check_stream, b)
WATCH(fputc, check_stream, b)
WATCH(fwrite, check_stream, d)
WATCH(puts, check_stream, stdout)
WATCH(putchar, check_stream, stdout)

/* Formatting takes any arguments, so these go on as a list. */
#define WATCH_FORMAT(name, stream, ...) \
	int watch_##name(__VA_ARGS__, const char *format, ...) __asm__(#name); \
	int watch_##name(__VA_ARGS__, const char *format, ...) \
	{ \
		va_list args; \
\
		check_stream(#name, (long)(stream)); \
		va_start(args, format); \
		int count = vfprintf(stream, format, args); \
\
		va_end(args); \
		return count; \
	}

WATCH_FORMAT(fprintf, stream, FILE *stream)
WATCH_FORMAT(__fprintf_chk, stream, FILE *stream, int level __attribute__((unused)))
WATCH_FORMAT(__printf_chk, stdout, int level __attribute__((unused)))

int watch_printf(const char *format, ...) __asm__("printf");
int watch_printf(const char *format, ...)
{
	va_list args;

	check_stream("printf", (long)stdout);
	va_start(args, format);
	int count = vfprintf(stdout, format, args);

	va_end(args);
	return count;
}
