/* The process's signals, delivered on the loop. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

#include "backend/loop/errand.h"
#include "tui/app/run.h"

static int signal_pipe[2] = { -1, -1 };

bool signal_asks_to_quit(int number)
{
	return number != SIGTSTP && number != SIGCONT && number != SIGWINCH;
}

static void on_signal(int number)
{
	int saved = errno;
	char byte = (char)number;

	if (signal_asks_to_quit(number))
		errand_interrupt();
	/* A full pipe already holds a wake-up. */
	if (write(signal_pipe[1], &byte, 1) < 0)
		errno = saved;
}

static void deliver(void *context, short revents UNUSED)
{
	struct app *app = context;
	char byte;

	while (read(signal_pipe[0], &byte, 1) == 1) {
		app->interrupted |= signal_asks_to_quit(byte);
		if (app->signalled)
			app->signalled(app, byte);
	}
}

void app_catch_signals(struct app *app)
{
	static const int caught[] = { SIGINT,  SIGTERM, SIGHUP,	 SIGQUIT, SIGUSR1, SIGUSR2,
				      SIGALRM, SIGXCPU, SIGTSTP, SIGCONT, SIGWINCH };
	struct sigaction action = { .sa_handler = on_signal, .sa_flags = SA_RESTART };
	struct sigaction old;

	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	if (signal_pipe[0] >= 0) {
		loop_unwatch(app->loop, signal_pipe[0]);
		close(signal_pipe[0]);
		close(signal_pipe[1]);
	}
	if (pipe2(signal_pipe, O_CLOEXEC | O_NONBLOCK))
		return;
	loop_watch(app->loop, signal_pipe[0], POLLIN, deliver, app);
	for (size_t i = 0; i < COUNT(caught); i++) {
		sigaction(caught[i], &action, &old);
		/* nohup must still keep a recording alive overnight. */
		if (caught[i] == SIGHUP && old.sa_handler == SIG_IGN)
			sigaction(SIGHUP, &old, NULL);
	}
}
