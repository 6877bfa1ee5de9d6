/* An event as scripts and tables get it. */
#include "tui/commands/chronicle.h"

static void add_text(cJSON *row, const char *key, const char *text)
{
	if (key && text)
		cJSON_AddStringToObject(row, key, text);
}

cJSON *chronicle_row(const struct timeline_row *run)
{
	/* What each kind calls its name and its state. */
	static const char *const keys[TIMELINE_KINDS][2] = {
		[TIMELINE_CHANGE] = { "point", "cause" },
		[TIMELINE_ALARM] = { "alarm", "state" },
		[TIMELINE_LINK] = { NULL, "state" },
		[TIMELINE_FINDING] = { "finding" },
		[TIMELINE_COMMAND] = { "command", "outcome" },
		[TIMELINE_FOREIGN] = { "topic" },
		[TIMELINE_RECORD] = { "event" },
	};
	const struct timeline_event *event = run->first;
	cJSON *row = cJSON_CreateObject();
	struct buffer text = { 0 };

	timeline_row_word(&text, run);
	add_text(row, "time", clock_utc(event->time).text);
	add_text(row, "device", event->device ? event->device : "");
	add_text(row, "kind", timeline_kind_name(event->kind));
	add_text(row, "text", buffer_text(&text));
	add_text(row, keys[event->kind][0], event->name);
	if (event->kind == TIMELINE_CHANGE) {
		cJSON_AddItemToObject(row, "before", value_to_json(&event->before));
		cJSON_AddItemToObject(row, "value", value_to_json(&run->last->value));
	}
	add_text(row, "unit", event->unit);
	add_text(row, keys[event->kind][1], event->state);
	add_text(row, "user", event->user);
	add_text(row, "until", event->until ? clock_utc(event->until).text : NULL);
	if (run->count > 1)
		cJSON_AddNumberToObject(row, "count", (double)run->count);
	buffer_free(&text);
	return row;
}
