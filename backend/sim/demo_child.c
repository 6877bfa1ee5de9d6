/* The demo in a child process, so that a busy or stopped console does not hold the site up. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "backend/sim/demo.h"
#include "backend/sim/host.h"
#include "backend/util/text.h"

enum {
	PATIENCE = 120000
};

/* The child's one message: the site file's path, or why there is none. */
struct greeting {
	char site_file[4096];
	struct error err;
};

static void quit(void *loop, UNUSED short revents)
{
	loop_quit(loop);
}

static bool await_ready(struct loop *loop, const struct demo *demo, struct error *err)
{
	int64_t deadline = loop_now(loop) + PATIENCE;

	while (!demo_ready(demo) && loop_now(loop) < deadline)
		loop_once(loop, SECOND);
	return demo_ready(demo) ||
	       fail(err, ERR_LINK, _("The simulated devices cannot join their broker"));
}

static _Noreturn void become_demo(int stations)
{
	struct greeting greeting = { 0 };
	struct loop *loop = loop_new();
	struct demo *demo = demo_new(loop, stations, NULL, NULL, &greeting.err);
	bool ready = demo && await_ready(loop, demo, &greeting.err);

	if (ready)
		text_copy(greeting.site_file, sizeof greeting.site_file, demo_site_file(demo));
	send(SIM_KEPT_FD, &greeting, sizeof greeting, 0);
	/* The parent never writes, so this wakes only when it has let go or died. */
	loop_watch(loop, SIM_KEPT_FD, POLLIN, quit, loop);
	if (ready)
		loop_run(loop);
	if (demo)
		demo_free(demo);
	loop_free(loop);
	_exit(0);
}

bool demo_child_start(struct demo_child *child, int stations, struct error *err)
{
	struct greeting greeting = { 0 };
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		return fail(err, ERR_LINK, _("Cannot start the demo's process: %s"),
			    strerror(errno));
	child->pid = sim_fork(ends[1]);
	if (!child->pid)
		become_demo(stations);
	error_set(&greeting.err, ERR_LINK, _("Cannot start the demo's process: %s"),
		  strerror(child->pid < 0 ? errno : EPIPE));
	close(ends[1]);
	child->lifeline = ends[0];
	while (recv(child->lifeline, &greeting, sizeof greeting, 0) < 0 && errno == EINTR)
		continue;
	if (!*greeting.site_file) {
		demo_child_stop(child);
		return fail(err, greeting.err.kind, "%s", greeting.err.text);
	}
	child->site_file = xstrdup(greeting.site_file);
	return true;
}

void demo_child_stop(struct demo_child *child)
{
	close(child->lifeline);
	if (child->pid > 0)
		sim_reap(child->pid);
	xreplace(&child->site_file, NULL);
}
