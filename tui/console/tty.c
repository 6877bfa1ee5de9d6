#include "tui/console/tty.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "backend/util/text.h"

enum {
	LARGEST_SIDE = 1000,
	CANCEL = 0x18 /* ends an escape sequence that was cut short */
};

static const int fatal_signals[] = { SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGSYS };

static struct {
	struct loop *loop;
	const struct terminal_client *client;
	int fd;
	int shared_flags; /* to put back if the descriptor is shared with the shell; else -1 */
	bool flow, gone, deaf;
	volatile sig_atomic_t taken;
	struct termios found;
	struct buffer waiting;
	char leave[256];
	struct sigaction earlier[COUNT(fatal_signals)];
} terminal = { .fd = -1 };

static bool busy(void)
{
	return terminal.waiting.length;
}

static void set_blocking(bool blocking)
{
	if (terminal.shared_flags >= 0)
		fcntl(terminal.fd, F_SETFL, terminal.shared_flags | (blocking ? 0 : O_NONBLOCK));
}

/* Safe in a signal handler. */
static void restore_modes(void)
{
	tcsetattr(terminal.fd, TCSANOW, &terminal.found);
	set_blocking(true);
	terminal.taken = false;
}

static void die(int number, siginfo_t *info, void *context UNUSED)
{
	if (terminal.taken) {
		ssize_t written UNUSED = write(terminal.fd, terminal.leave, strlen(terminal.leave));

		restore_modes();
	}
	for (size_t i = 0; i < COUNT(fatal_signals); i++)
		sigaction(fatal_signals[i], &terminal.earlier[i], NULL);
	/* A real fault happens again on return, where a debugger or a sanitizer can see its cause.
	 */
	if (info->si_code <= 0 || (number != SIGSEGV && number != SIGBUS))
		raise(number);
}

static void catch_fatal_signals(void)
{
	static char spare_stack[64 << 10];
	struct sigaction action = { .sa_sigaction = die, .sa_flags = SA_SIGINFO | SA_ONSTACK };
	stack_t stack;

	if (!sigaltstack(NULL, &stack) && stack.ss_flags & SS_DISABLE)
		sigaltstack(&(stack_t){ .ss_sp = spare_stack, .ss_size = sizeof spare_stack },
			    NULL);
	for (size_t i = 0; i < COUNT(fatal_signals); i++) {
		sigaction(fatal_signals[i], NULL, &terminal.earlier[i]);
		if (terminal.earlier[i].sa_handler != SIG_IGN)
			sigaction(fatal_signals[i], &action, NULL);
	}
}

static void hang_up(void)
{
	terminal.gone = true;
	buffer_clear(&terminal.waiting);
	loop_unwatch(terminal.loop, terminal.fd);
	terminal.client->hung_up();
}

static bool write_some(void)
{
	while (terminal.waiting.length) {
		ssize_t written =
			write(terminal.fd, terminal.waiting.data, terminal.waiting.length);

		if (written <= 0)
			return !written || errno == EAGAIN || errno == EINTR;
		buffer_drop(&terminal.waiting, written);
	}
	return true;
}

static void ready(void *context, short revents);

static void watch(void)
{
	if (!terminal.gone)
		loop_watch(terminal.loop, terminal.fd,
			   (terminal.deaf ? 0 : POLLIN) | (busy() ? POLLOUT : 0), ready, NULL);
}

static void ready(void *context UNUSED, short revents)
{
	char bytes[4096];

	/* After a hang-up poll() returns at once for ever, whether or not SIGHUP arrives. */
	if (revents & (POLLHUP | POLLERR | POLLNVAL) || (revents & POLLOUT && !write_some())) {
		hang_up();
		return;
	}
	watch();
	if (revents & POLLOUT && !busy())
		terminal.client->drained();
	if (!(revents & POLLIN))
		return;
	ssize_t length = read(terminal.fd, bytes, sizeof bytes);

	if (length > 0)
		terminal.client->received(bytes, length);
	else if (!length || (errno != EAGAIN && errno != EINTR))
		hang_up();
}

/* A failed write shows as a hang-up in the next poll(). */
static void send_bytes(const void *data, size_t length)
{
	if (terminal.gone || !terminal.taken)
		return;
	buffer_add(&terminal.waiting, data, length);
	write_some();
	watch();
}

static void take(const char *enter, const char *leave)
{
	if (!terminal.taken)
		tcgetattr(terminal.fd, &terminal.found);
	struct termios raw = terminal.found;

	raw.c_iflag &= ~(ICRNL | INLCR | IGNCR | ISTRIP | (terminal.flow ? 0 : IXON));
	raw.c_oflag &= ~OPOST;
	raw.c_lflag &= ~(ECHO | ECHONL | ICANON | ISIG | IEXTEN);
	raw.c_cc[VMIN] = 1;
	raw.c_cc[VTIME] = 0;
	text_copy(terminal.leave, sizeof terminal.leave, leave);
	terminal.taken = true;
	tcsetattr(terminal.fd, TCSANOW, &raw);
	set_blocking(false);
	send_bytes(enter, strlen(enter));
}

static void give_back(void)
{
	int64_t deadline = clock_monotonic() + SECOND;
	struct pollfd output = { terminal.fd, POLLOUT, 0 };

	if (!terminal.taken)
		return;
	if (busy()) {
		buffer_clear(&terminal.waiting);
		buffer_add_byte(&terminal.waiting, CANCEL);
	}
	buffer_add_text(&terminal.waiting, terminal.leave);
	while (!terminal.gone && write_some() && busy() && clock_monotonic() < deadline)
		poll(&output, 1, 100);
	buffer_clear(&terminal.waiting);
	loop_unwatch(terminal.loop, terminal.fd);
	restore_modes();
}

static int side(int reported, const char *variable, int usual)
{
	const char *text = getenv(variable);
	long number = reported;

	/* A serial line reports no size. */
	if (!reported && (!text || !text_to_integer(text, &number) || number < 1))
		number = usual;
	return (int)MIN(number, LARGEST_SIDE);
}

static void measure(int *width, int *height)
{
	struct winsize size = { 0 };

	ioctl(terminal.fd, TIOCGWINSZ, &size);
	*width = side(size.ws_col, "COLUMNS", 80);
	*height = side(size.ws_row, "LINES", 24);
}

static void discard_input(void)
{
	tcflush(terminal.fd, TCIFLUSH);
}

static void stop_process(bool whole_job)
{
	struct sigaction earlier;
	sigset_t stop;
	sigset_t mask;

	if (!whole_job || tcgetpgrp(terminal.fd) != getpgrp()) {
		raise(SIGSTOP);
		return;
	}
	/* Where no shell could continue the job, the kernel ignores this, and the console goes on.
	 */
	sigemptyset(&stop);
	sigaddset(&stop, SIGTSTP);
	sigaction(SIGTSTP, &(struct sigaction){ .sa_handler = SIG_DFL }, &earlier);
	sigprocmask(SIG_UNBLOCK, &stop, &mask);
	kill(0, SIGTSTP);
	sigprocmask(SIG_SETMASK, &mask, NULL);
	sigaction(SIGTSTP, &earlier, NULL);
}

bool tty_present(struct error *err)
{
	return (isatty(STDIN_FILENO) && isatty(STDOUT_FILENO)) ||
	       fail(err, ERR_USAGE,
		    _("the console needs a terminal; use `ssh -t`, or a command such as `fieldcon watch`"));
}

bool tty_open(struct loop *loop, const struct terminal_client *client, bool flow, struct error *err)
{
	static const struct terminal_type type = { take, give_back,	measure,     send_bytes,
						   busy, discard_input, stop_process };

	if (!tty_present(err))
		return false;
	const char *name = ttyname(STDOUT_FILENO);

	/* Opened anew, it can be non-blocking without the shell or standard error noticing. */
	terminal.fd = name ? open(name, O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC) : -1;
	terminal.shared_flags = terminal.fd < 0 ? fcntl(STDIN_FILENO, F_GETFL) : -1;
	if (terminal.fd < 0)
		terminal.fd = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
	if (terminal.fd < 0)
		return fail(err, ERR_FILE, _("cannot open the terminal: %s"), strerror(errno));
	terminal.loop = loop;
	terminal.client = client;
	terminal.flow = flow;
	terminal.gone = terminal.deaf = false;
	terminal_use(&type);
	catch_fatal_signals();
	return true;
}

void tty_deafen(bool deaf)
{
	terminal.deaf = deaf;
	if (terminal.taken)
		watch();
}

void tty_close(void)
{
	give_back();
	terminal_use(NULL);
	for (size_t i = 0; i < COUNT(fatal_signals); i++)
		sigaction(fatal_signals[i], &terminal.earlier[i], NULL);
	buffer_free(&terminal.waiting);
	close(terminal.fd);
	terminal.fd = -1;
}
