/*
 * Sends a viewer the site's state, and then its frames, as the lines of a capture. One that falls
 * far behind is sent nothing until it has caught up, and then starts afresh.
 */
#include <stdlib.h>

#include "tui/app/session/private.h"

#define MARK_EVERY 250

enum {
	MOST_BEHIND = 4 << 20 /* bytes, besides the state */
};

struct feed {
	struct visitor *visitor;
	struct capture_writer writer;
	struct timer sending, marking;
	size_t allowed;
	bool following;
};

static void noticed(void *context, const struct notice *notice);

static void stop_following(struct feed *feed)
{
	site_unlisten(holder.app->site, noticed, feed);
	timer_stop(&feed->sending);
	timer_stop(&feed->marking);
	capture_writer_free(&feed->writer);
	feed->writer = (struct capture_writer){ 0 };
	feed->following = false;
}

static void send_lines(void *context)
{
	struct feed *feed = context;
	struct buffer *lines = &feed->writer.out;

	if (lines->length)
		wire_send(&feed->visitor->wire, WIRE_CAPTURE, lines->data, lines->length);
	buffer_free(lines);
	if (wire_backlog(&feed->visitor->wire) > feed->allowed)
		stop_following(feed);
}

static void noticed(void *context, const struct notice *notice)
{
	struct feed *feed = context;

	capture_add_notice(&feed->writer, notice);
	if (!timer_running(&feed->sending))
		timer_start(&feed->sending, holder.app->loop, 0, send_lines, feed);
}

static void mark(void *context)
{
	struct feed *feed = context;

	timer_start(&feed->marking, holder.app->loop, MARK_EVERY, mark, feed);
	capture_add_mark(&feed->writer);
	send_lines(feed);
}

static void follow(struct feed *feed)
{
	feed->writer.site = holder.app->site;
	feed->following = true;
	capture_begin_now(&feed->writer);
	feed->allowed = feed->writer.out.length + MOST_BEHIND;
	site_listen(holder.app->site, CAPTURE_NOTICES, noticed, feed);
	mark(feed);
}

static void begin(struct visitor *visitor)
{
	struct feed *feed = xcalloc(1, sizeof *feed);

	feed->visitor = visitor;
	visitor->state = feed;
	follow(feed);
}

static void drained(struct visitor *visitor)
{
	struct feed *feed = visitor->state;

	if (feed && !feed->following)
		follow(feed);
}

static void cancel(struct visitor *visitor)
{
	if (!visitor->state)
		return;
	struct surroundings *earlier = surroundings_enter(visitor->surroundings);

	stop_following(visitor->state);
	free(visitor->state);
	visitor->state = NULL;
	visitor_dismiss(
		visitor, STATUS_OK,
		holder.ending ? _("The session %s has ended.")
			      : _("The session %s has reloaded its site; attach again to view it."),
		holder.name);
	surroundings_enter(earlier);
}

const struct role_def feed_role = { "view", begin, NULL, drained, cancel };
