#include "backend/sim/host.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <grp.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include "backend/sim/server.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

enum {
	ATTEMPTS = 5,
	PATIENCE = 30000,
	NOT_FOUND = 127,
};

static void close_from(int first)
{
	if (!close_range(first, ~0U, 0))
		return;
	for (int fd = first; fd < 1024; fd++)
		close(fd);
}

pid_t sim_fork(int keep)
{
	pid_t pid = fork();
	sigset_t none;

	if (pid)
		return pid;
	setsid();
	for (int number = 1; number <= SIGSYS; number++)
		signal(number, number == SIGPIPE ? SIG_IGN : SIG_DFL);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	dup2(keep, SIM_KEPT_FD);
	fcntl(SIM_KEPT_FD, F_SETFD, 0);
	int null = open("/dev/null", O_RDWR);

	dup2(null, STDIN_FILENO);
	dup2(null, STDOUT_FILENO);
	close_from(SIM_KEPT_FD + 1);
	return 0;
}

void sim_reap(pid_t pid)
{
	while (waitpid(pid, NULL, 0) < 0 && errno == EINTR)
		continue;
}

/* Mosquitto would do this itself, but a change of user cancels the signal at the parent's death. */
static void leave_root(void)
{
	const struct passwd *nobody = geteuid() ? NULL : getpwnam("nobody");

	if (nobody && !setgroups(0, NULL) && !setgid(nobody->pw_gid) && setuid(nobody->pw_uid))
		_exit(1);
}

static _Noreturn void become_broker(pid_t parent)
{
	static const char *const places[] = { "mosquitto", "/usr/sbin/mosquitto",
					      "/usr/local/sbin/mosquitto" };
	char settings[32];

	snprintf(settings, sizeof settings, "/proc/self/fd/%d", SIM_KEPT_FD);
	dup2(STDOUT_FILENO, STDERR_FILENO);
	leave_root();
	if (prctl(PR_SET_PDEATHSIG, SIGKILL) || getppid() != parent)
		_exit(1);
	for (size_t i = 0; i < COUNT(places); i++)
		execlp(places[i], "mosquitto", "-c", settings, (char *)NULL);
	_exit(NOT_FOUND);
}

/* The settings stay in memory, so that there is no file to leave behind. */
static pid_t spawn_broker(int port)
{
	int settings = memfd_create("mosquitto.conf", MFD_CLOEXEC);
	pid_t parent = getpid();

	if (settings < 0)
		return -1;
	dprintf(settings,
		"listener %d 127.0.0.1\nallow_anonymous true\npersistence false\n"
		"set_tcp_nodelay true\nlog_dest none\nuser root\n",
		port);
	pid_t pid = sim_fork(settings);

	if (!pid)
		become_broker(parent);
	close(settings);
	return pid;
}

static bool is_listening(int port)
{
	struct sockaddr_in address = { .sin_family = AF_INET,
				       .sin_port = htons(port),
				       .sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
	bool listening = fd >= 0 && !connect(fd, (struct sockaddr *)&address, sizeof address);

	if (fd >= 0)
		close(fd);
	return listening;
}

/* 0 once it listens; else it has ended, and this is its exit status. */
static int await_broker(struct sim_broker *broker, int port)
{
	int64_t deadline = clock_monotonic() + PATIENCE;
	int status = 0;

	while (!waitpid(broker->pid, &status, WNOHANG)) {
		if (is_listening(port))
			return 0;
		if (clock_monotonic() > deadline)
			kill(broker->pid, SIGKILL);
		poll(NULL, 0, 5);
	}
	broker->pid = 0;
	return MAX(WEXITSTATUS(status), 1);
}

static int free_port(int wanted, struct error *err)
{
	struct sockaddr_in address;
	char where[16];

	snprintf(where, sizeof where, "%d", wanted);
	int fd = sim_bind(where, SOCK_STREAM, &address, err);

	if (fd < 0)
		return 0;
	close(fd);
	return ntohs(address.sin_port);
}

bool sim_broker_start(struct sim_broker *broker, struct error *err)
{
	/* Another program may take the port between our look and Mosquitto's bind. */
	for (int attempt = 0; attempt < ATTEMPTS && broker->pid <= 0; attempt++) {
		int port = free_port(broker->port, err);

		if (!port)
			return false;
		broker->pid = spawn_broker(port);
		int status = broker->pid > 0 ? await_broker(broker, port) : 1;

		if (status == NOT_FOUND)
			return fail(
				err, ERR_LINK,
				_("Mosquitto is not installed. On Debian: apt install mosquitto"));
		if (!status)
			broker->port = port;
	}
	return broker->pid > 0 ||
	       fail(err, ERR_LINK, _("Mosquitto does not start. Run `mosquitto -v` to see why"));
}

void sim_broker_stop(struct sim_broker *broker)
{
	if (broker->pid <= 0)
		return;
	kill(broker->pid, SIGKILL);
	sim_reap(broker->pid);
	broker->pid = 0;
}

static int remove_entry(const char *path, UNUSED const struct stat *status, UNUSED int type,
			UNUSED struct FTW *walk)
{
	remove(path);
	return 0;
}

static void remove_tree(const char *path)
{
	nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

static _Noreturn void become_keeper(const char *path)
{
	char byte;

	/* A signal meant for every process of this name must leave one to tidy up. */
	signal(SIGTERM, SIG_IGN);
	signal(SIGINT, SIG_IGN);
	signal(SIGHUP, SIG_IGN);
	prctl(PR_SET_NAME, "sim-keeper");
	dup2(STDOUT_FILENO, STDERR_FILENO);
	while (read(SIM_KEPT_FD, &byte, 1) < 0 && errno == EINTR)
		continue;
	remove_tree(path);
	_exit(0);
}

static bool start_keeper(struct sim_scratch *scratch)
{
	int ends[2];

	if (pipe2(ends, O_CLOEXEC))
		return false;
	scratch->keeper = sim_fork(ends[0]);
	if (!scratch->keeper)
		become_keeper(scratch->path);
	close(ends[0]);
	scratch->lifeline = ends[1];
	if (scratch->keeper < 0)
		close(ends[1]);
	return scratch->keeper > 0;
}

bool sim_scratch_open(struct sim_scratch *scratch, struct error *err)
{
	const char *base = getenv("TMPDIR");

	if (!base || *base != '/')
		base = "/tmp";
	scratch->path = xformat("%s/fieldcon-XXXXXX", base);
	bool made = mkdtemp(scratch->path);

	if (made && start_keeper(scratch))
		return true;
	error_set(err, ERR_FILE, _("Cannot make a folder in %s: %s. Set TMPDIR to another place"),
		  base, strerror(errno));
	if (made)
		rmdir(scratch->path);
	xreplace(&scratch->path, NULL);
	return false;
}

void sim_scratch_close(struct sim_scratch *scratch)
{
	if (!scratch->path)
		return;
	remove_tree(scratch->path);
	kill(scratch->keeper, SIGKILL);
	sim_reap(scratch->keeper);
	close(scratch->lifeline);
	xreplace(&scratch->path, NULL);
}

int sim_terminal_plug(struct sim_terminal *terminal, struct error *err)
{
	int master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	const char *name = master >= 0 && !unlockpt(master) ? ptsname(master) : NULL;
	struct termios mode;

	terminal->slave = name ? open(name, O_RDWR | O_NOCTTY | O_CLOEXEC) : -1;
	if (terminal->slave >= 0 && !tcgetattr(terminal->slave, &mode) &&
	    !symlink(name, terminal->path)) {
		cfmakeraw(&mode);
		tcsetattr(terminal->slave, TCSANOW, &mode);
		terminal->plugged = true;
		return master;
	}
	error_set(err, ERR_FILE, _("Cannot put a pseudo-terminal at %s: %s"), terminal->path,
		  strerror(errno));
	if (terminal->slave >= 0)
		close(terminal->slave);
	if (master >= 0)
		close(master);
	return -1;
}

void sim_terminal_unplug(struct sim_terminal *terminal)
{
	if (!terminal->plugged)
		return;
	unlink(terminal->path);
	close(terminal->slave);
	terminal->plugged = false;
}

bool sim_read_lines(int fd, struct buffer *pending, void (*take)(void *context, const char *line),
		    void *context)
{
	char data[4096];
	ssize_t length = read(fd, data, sizeof data);
	bool more = length > 0;

	if (length < 0 && (errno == EAGAIN || errno == EINTR))
		return true;
	if (!more)
		length = snprintf(data, sizeof data, "\n");
	for (ssize_t i = 0; i < length; i++) {
		if (data[i] != '\n') {
			if (pending->length < LIMIT_TEXT)
				buffer_add_byte(pending, data[i]);
			continue;
		}
		char *line = buffer_take(pending);
		const char *trimmed = text_trim(line);

		if (*trimmed)
			take(context, trimmed);
		free(line);
	}
	return more;
}
