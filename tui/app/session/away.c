/* "While you were away": what happened on the site while the console had no terminal. */
#include <stdlib.h>

#include "backend/monitor/timeline.h"
#include "backend/monitor/timeline_fold.h"
#include "tui/app/session/private.h"
#include "tui/console/console.h"
#include "tui/widgets/viewer.h"

static struct {
	int64_t since; /* or 0 */
	uint64_t serial;
} away;

void away_begin(void)
{
	away.since = loop_now(holder.app->loop);
	away.serial = timeline_serial(holder.app->site);
}

/* A link that was released, and one that is up, are no news: a loss says how long it lasted. */
static bool is_news(const struct timeline_event *event)
{
	return event->kind != TIMELINE_LINK || timeline_event_is(event, "down");
}

static cJSON *rows_of(const struct list *events)
{
	cJSON *rows = cJSON_CreateArray();
	struct list folded = { 0 };

	timeline_rows(events, true, &folded);
	LIST_EACH (&folded, const struct timeline_row, fold) {
		if (!is_news(fold->first))
			continue;
		cJSON *row = cJSON_CreateObject();
		struct buffer text = { 0 };

		timeline_row_word(&text, fold);
		cJSON_AddStringToObject(row, N_("time"), clock_time_of_day(fold->first->time).text);
		cJSON_AddStringToObject(row, N_("device"),
					fold->first->device ? fold->first->device : "");
		cJSON_AddStringToObject(row, N_("text"), buffer_text(&text));
		cJSON_AddItemToArray(rows, row);
		buffer_free(&text);
	}
	list_free(&folded, free);
	return rows;
}

void away_report(void)
{
	struct list events = { 0 };

	if (!away.since)
		return;
	unsigned long long lost = timeline_recent(holder.app->site, away.serial, &events);
	char *title = xformat(_("While you were away (%s)"),
			      clock_age(loop_now(holder.app->loop) - away.since).text);
	char *note =
		lost ? xformat(_("%llu earlier events are not shown; :events lists them."), lost)
		     : NULL;

	timeline_settle(&events);
	cJSON *rows = rows_of(&events);

	if (rows->child) {
		viewer_rows_noted(title, rows, note);
	} else {
		console_message(ROLE_NORMAL, _("%s: no alarm, link loss or change of state."),
				title);
		cJSON_Delete(rows);
	}
	away.since = 0;
	list_free(&events, free);
	free(title);
	free(note);
}
