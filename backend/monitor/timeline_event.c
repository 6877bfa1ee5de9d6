#include "backend/monitor/timeline_event.h"

#include <stdlib.h>
#include <string.h>

#include "backend/util/clock.h"

/* The year 9999. A later time in a file is damage. */
#define LATEST 253402300799999.0
#define MEMBER(name) \
	{ \
#name, offsetof(struct timeline_event, name) \
	}

struct member {
	const char *key;
	size_t offset;
};

static const struct member texts[] = {
	MEMBER(device),	     MEMBER(device_id),	 MEMBER(link),	MEMBER(via),
	MEMBER(name),	     MEMBER(state),	 MEMBER(text),	MEMBER(user),
	MEMBER(before_word), MEMBER(value_word), MEMBER(label), MEMBER(unit),
};
static const struct member times[] = { MEMBER(time), MEMBER(until), MEMBER(since) };
static const struct member values[] = { MEMBER(before), MEMBER(value) };

static void *member_of(struct timeline_event *event, const struct member *member)
{
	return (char *)event + member->offset;
}

const char *timeline_kind_name(enum timeline_kind kind)
{
	static const char *const names[TIMELINE_KINDS] = {
		N_("change"),  N_("alarm"),  N_("link"), N_("finding"), N_("command"),
		N_("foreign"), N_("record"), N_("note"), N_("gap"),
	};

	return names[kind];
}

bool timeline_event_is(const struct timeline_event *event, const char *state)
{
	return event->state && !strcmp(event->state, state);
}

bool timeline_event_is_trouble(const struct timeline_event *event)
{
	return (event->kind == TIMELINE_ALARM && timeline_event_is(event, "raised")) ||
	       (event->kind == TIMELINE_LINK && timeline_event_is(event, "down"));
}

static const char **text_at(struct timeline_event *event, size_t index)
{
	if (index < COUNT(texts))
		return member_of(event, &texts[index]);
	return &((struct value *)member_of(event, &values[index - COUNT(texts)]))->text;
}

struct timeline_event *timeline_event_copy(const struct timeline_event *event)
{
	struct timeline_event source = *event;
	size_t size = sizeof source;

	for (size_t i = 0; i < COUNT(texts) + COUNT(values); i++)
		size += *text_at(&source, i) ? strlen(*text_at(&source, i)) + 1 : 0;
	struct timeline_event *copy = xcalloc(1, size);
	char *room = (char *)(copy + 1);

	*copy = source;
	for (size_t i = 0; i < COUNT(texts) + COUNT(values); i++) {
		const char **text = text_at(copy, i);
		size_t length = *text ? strlen(*text) + 1 : 0;

		if (length)
			*text = memcpy(room, *text, length);
		room += length;
	}
	return copy;
}

cJSON *timeline_event_store(const struct timeline_event *event)
{
	struct timeline_event source = *event;
	cJSON *stored = cJSON_CreateObject();

	cJSON_AddStringToObject(stored, "kind", timeline_kind_name(event->kind));
	for (size_t i = 0; i < COUNT(times); i++) {
		const int64_t *time = member_of(&source, &times[i]);

		if (*time)
			cJSON_AddNumberToObject(stored, times[i].key, (double)*time);
	}
	for (size_t i = 0; i < COUNT(texts); i++)
		if (*text_at(&source, i))
			cJSON_AddStringToObject(stored, texts[i].key, *text_at(&source, i));
	for (size_t i = 0; event->kind == TIMELINE_CHANGE && i < COUNT(values); i++)
		cJSON_AddItemToObject(stored, values[i].key,
				      value_to_json(member_of(&source, &values[i])));
	if (event->count > 1)
		cJSON_AddNumberToObject(stored, "count", event->count);
	return stored;
}

static double stored_number(const cJSON *stored, const char *key, double most)
{
	double number = cJSON_GetNumberValue(cJSON_GetObjectItemCaseSensitive(stored, key));

	return number >= 0 && number <= most ? number : 0;
}

static const char *stored_text(const cJSON *stored, const char *key)
{
	return cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(stored, key));
}

struct timeline_event *timeline_event_load(const cJSON *stored)
{
	const char *kind = cJSON_IsObject(stored) ? stored_text(stored, "kind") : NULL;
	struct timeline_event event = { 0 };

	if (!kind)
		return NULL;
	while (event.kind < TIMELINE_KINDS && strcmp(kind, timeline_kind_name(event.kind)))
		event.kind++;
	for (size_t i = 0; i < COUNT(times); i++)
		*(int64_t *)member_of(&event, &times[i]) =
			(int64_t)stored_number(stored, times[i].key, LATEST);
	for (size_t i = 0; i < COUNT(texts); i++)
		*text_at(&event, i) = stored_text(stored, texts[i].key);
	for (size_t i = 0; i < COUNT(values); i++)
		*(struct value *)member_of(&event, &values[i]) =
			value_from_json(cJSON_GetObjectItemCaseSensitive(stored, values[i].key));
	event.count = (unsigned)stored_number(stored, "count", INT32_MAX);
	return event.kind < TIMELINE_KINDS && event.time ? timeline_event_copy(&event) : NULL;
}

static const char *or_empty(const char *text)
{
	return text ? text : "";
}

static void add_detail(struct buffer *out, const char *text)
{
	if (text && *text)
		buffer_printf(out, ": %s", text);
}

static void add_value(struct buffer *out, const struct value *value, const char *word)
{
	if (word)
		buffer_add_text(out, _(word));
	else if (value->type == VALUE_BOOL)
		buffer_add_text(out, value->number != 0 ? _("on") : _("off"));
	else
		value_format(out, value);
}

void timeline_event_word_value(struct buffer *out, const struct timeline_event *event)
{
	add_value(out, &event->value, event->value_word);
	if (event->unit && event->value.type == VALUE_NUMBER)
		buffer_printf(out, " %s", event->unit);
}

static void word_change(struct buffer *out, const struct timeline_event *event)
{
	static const char *const causes[][2] = {
		{ CAUSE_COMMAND, N_("after our command") },
		{ CAUSE_FOREIGN, N_("after another client's write") },
		{ CAUSE_NONE, N_("no command before it") },
		{ CAUSE_UNSEEN, N_("other clients cannot be seen") },
		{ CAUSE_MISSED, N_("while it was not heard") },
	};

	buffer_add_text(out, or_empty(event->name));
	if (event->label)
		buffer_printf(out, " %s", event->label);
	buffer_add_text(out, "  ");
	add_value(out, &event->before, event->before_word);
	buffer_add_text(out, " → ");
	timeline_event_word_value(out, event);
	for (size_t i = 0; i < COUNT(causes); i++)
		if (timeline_event_is(event, causes[i][0]))
			buffer_printf(out, "  (%s)", _(causes[i][1]));
}

static void word_alarm(struct buffer *out, const struct timeline_event *event)
{
	buffer_printf(out, _("alarm %s: %s"), _(or_empty(event->state)),
		      event->text ? event->text : or_empty(event->name));
}

static void word_link(struct buffer *out, const struct timeline_event *event)
{
	if (timeline_event_is(event, "up"))
		buffer_add_text(out, _("link up"));
	else if (timeline_event_is(event, "idle"))
		buffer_add_text(out, _("link closed"));
	else if (event->until > event->time)
		buffer_printf(out, _("link down for %s"),
			      clock_age(event->until - event->time).text);
	else
		buffer_add_text(out, _("link down"));
	add_detail(out, event->text);
}

static void word_finding(struct buffer *out, const struct timeline_event *event)
{
	buffer_add_text(out, or_empty(event->name));
	add_detail(out, event->text);
}

static void word_command(struct buffer *out, const struct timeline_event *event)
{
	buffer_printf(out, "%s: %s", event->user ? event->user : "fieldcon", or_empty(event->name));
	if (event->state)
		buffer_printf(out, "  %s", _(event->state));
	add_detail(out, event->text);
}

static void word_foreign(struct buffer *out, const struct timeline_event *event)
{
	buffer_printf(out, _("another client: %s"), or_empty(event->text));
}

static void word_record(struct buffer *out, const struct timeline_event *event)
{
	buffer_add_text(out, or_empty(event->text));
}

static void word_note(struct buffer *out, const struct timeline_event *event)
{
	buffer_printf(out, _("note by %s: %s"), or_empty(event->user), or_empty(event->text));
}

static void word_gap(struct buffer *out, const struct timeline_event *event)
{
	if (event->until > event->time)
		buffer_printf(out, _("nothing was recorded for %s"),
			      clock_age(event->until - event->time).text);
	else
		buffer_add_text(out, _("nothing was recorded from here on"));
	add_detail(out, event->text);
}

void timeline_event_word(struct buffer *out, const struct timeline_event *event)
{
	static void (*const words[TIMELINE_KINDS])(struct buffer *,
						   const struct timeline_event *) = {
		word_change,  word_alarm,  word_link, word_finding, word_command,
		word_foreign, word_record, word_note, word_gap,
	};

	words[event->kind](out, event);
}
