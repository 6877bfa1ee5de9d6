#include "tui/panes/feed.h"

#include <stdlib.h>

#include "backend/loop/task.h"
#include "backend/monitor/timeline.h"
#include "tui/commands/moment.h"
#include "tui/console/console.h"

enum {
	MOST_EVENTS = 50000,
	/* After a change the pane works through every event, so a long list changes less often. */
	EVENTS_PER_MS = 25,
};

int64_t feed_now(void)
{
	return loop_wall(console_app()->site->loop);
}

int64_t feed_moment(void)
{
	return moment_site() ? loop_wall(moment_site()->loop) : 0;
}

static struct chronicle_query query_of(const struct feed *feed)
{
	return (struct chronicle_query){ feed->since, feed->until, &feed->words, MOST_EVENTS };
}

static void read_events(void *context)
{
	struct feed *feed = context;
	struct chronicle_query query = query_of(feed);
	struct chronicle fresh = { 0 };
	struct error err;

	feed->task = task_current();
	bool good = chronicle_read(console_app(), &query, &fresh, &err);

	feed->task = NULL;
	if (task_cancelled()) {
		chronicle_free(&fresh);
		return;
	}
	chronicle_free(&feed->shown);
	feed->shown = fresh;
	xreplace(&feed->failure, good ? NULL : err.text);
	feed->ready = true;
	feed->version++;
	console_redraw();
}

static void start(struct feed *feed)
{
	feed->ready = false;
	task_run(console_app()->loop, read_events, feed);
}

void feed_ask(struct feed *feed, int64_t since, int64_t until, const struct list *words)
{
	struct list copies = { 0 };

	task_abort(feed->task);
	LIST_EACH (words, const char, word)
		list_add(&copies, xstrdup(word));
	list_free(&feed->words, free);
	feed->words = copies;
	feed->since = since;
	feed->until = until;
	start(feed);
}

void feed_update(struct feed *feed)
{
	struct app *app = console_app();
	struct chronicle_query query = query_of(feed);

	if (!feed->ready || feed->failure || loop_now(app->loop) < feed->rest_until ||
	    feed->shown.serial == timeline_serial(app->site))
		return;
	if (!chronicle_extend(app, &query, &feed->shown))
		start(feed);
	feed->version++;
	feed->rest_until = loop_now(app->loop) + (int64_t)feed->shown.events.count / EVENTS_PER_MS;
}

void feed_free(struct feed *feed)
{
	task_abort(feed->task);
	chronicle_free(&feed->shown);
	list_free(&feed->words, free);
	free(feed->failure);
	*feed = (struct feed){ 0 };
}
