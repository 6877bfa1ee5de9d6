#include "backend/core/backlog.h"

#include "backend/core/site.h"

#define LONG_WAIT (10 * SECOND)
#define DRAINED_AFTER 100
#define DRAIN_LIMIT (5 * SECOND)
enum {
	FULL_SOCKET = 32 << 10
};

int64_t backlog_waited(const struct link *link)
{
	return link->backlog.since ? loop_now(link->site->loop) - link->backlog.since : 0;
}

void backlog_reset(struct link *link)
{
	timer_stop(&link->backlog.renewal);
	link->backlog = (struct backlog){ 0 };
}

static void renew(void *context)
{
	struct link *link = context;

	link_failed(link, STEP_ANSWER,
		    _("fieldcon was away for %s, and what the peer held back is of unknown age"),
		    clock_age(backlog_waited(link)).text);
}

/*
 * A sleeping machine and a full socket both leave old data with the peer, and that arrives later
 * like any other. Only a new connection is rid of it. What is here already is read first.
 */
void backlog_note(struct link *link, size_t length)
{
	struct backlog *backlog = &link->backlog;
	struct loop *loop = link->site->loop;
	int64_t unread = loop_unread_since(loop, backlog->since);
	int64_t now = loop_now(loop);
	int64_t asleep = loop_last_sleep(loop);
	bool slept = link->port && asleep && link->since < asleep + LOOP_ABSENCE;

	if (!backlog->doubted) {
		backlog->since = slept ? asleep : unread;
		backlog->bytes = unread ? backlog->bytes + length : 0;
		if (!slept && (!link->port || backlog->bytes < FULL_SOCKET ||
			       backlog_waited(link) < LONG_WAIT))
			return;
		backlog->doubted = now;
	}
	if (!timer_running(&backlog->renewal) || (unread && now - backlog->doubted < DRAIN_LIMIT))
		timer_start(&backlog->renewal, loop, DRAINED_AFTER, renew, link);
}
