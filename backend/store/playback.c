#include "backend/store/playback.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/bus.h"
#include "backend/core/memo.h"
#include "backend/core/restore.h"
#include "backend/site/options.h"
#include "backend/site/select.h"
#include "backend/site/url.h"
#include "backend/store/state.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

enum {
	MOST_LINKS = 4096
};

static struct link *link_of(const struct playback *playback, const struct record *record)
{
	return (size_t)record->link <= playback->links.count
		       ? playback->links.items[record->link - 1]
		       : NULL;
}

/* An option that this version lacks is no reason to lose the link. */
static void take_options(struct options *options, const cJSON *json)
{
	const cJSON *option;

	cJSON_ArrayForEach (option, json_get(json, "options"))
		if (option->string && cJSON_IsString(option))
			options_set_named(options, option->string, option->valuestring, NULL, NULL);
}

static bool same_name(const char *a, const char *b)
{
	return a && b ? !strcmp(a, b) : a == b;
}

/* Two links may have one URL, so the name decides first. */
static struct link *known_link(struct playback *playback, const char *url, const char *name)
{
	struct link *found = NULL;

	LIST_EACH (&playback->site->links, struct link, link) {
		if (strcmp(link->url, url))
			continue;
		if (same_name(link->name, name))
			return link;
		if (!found && !list_has(&playback->links, link))
			found = link;
	}
	return found;
}

/* Its name may have gone to a device of the site file. */
static const char *free_name(struct playback *playback, const struct record *record)
{
	const char *name = json_string(record->json, "name");

	return name && !site_find_link(playback->site, name) ? name : NULL;
}

static struct link *add_link(struct playback *playback, const struct record *record,
			     const char *url, struct error *err)
{
	struct link *draft = link_draft(playback->site, url, NULL, err);

	if (!draft)
		return NULL;
	take_options(&draft->options, record->json);
	if (link_is_bus(draft))
		return bus_open(draft, err);
	struct device *device = site_adopt(draft, free_name(playback, record), err);

	return device ? device->link : NULL;
}

static bool play_unit(struct playback *playback, const struct record *record, const char *id,
		      struct error *err)
{
	struct link *link = link_of(playback, record);

	if (link && link_is_broker(link) && device_open_parent(link, id))
		return true;
	if (!link || !link_is_bus(link) || site_find_link(playback->site, id) != link)
		return fail(err, ERR_FILE, _("\"%s\" is missing or wrong"), "link");
	struct device *device = site_find_device(playback->site, id);
	struct link *draft = device ? NULL : link_draft(playback->site, id, NULL, err);
	cJSON *definition = json_get(record->json, "definition");

	if (draft) {
		take_options(&draft->options, record->json);
		device = site_adopt(draft, free_name(playback, record), err);
	}
	if (device && device->kind->definition && cJSON_IsObject(definition))
		device->kind->definition(&(struct memo){ device, definition, true });
	return device;
}

static bool play_link(struct playback *playback, const struct record *record, struct error *err)
{
	const char *url = json_string(record->json, "url");
	const char *name = json_string(record->json, "name");

	if (record->link > MOST_LINKS || playback->site->links.count >= MOST_LINKS)
		return fail(err, ERR_FILE, _("there are more than %d links"), MOST_LINKS);

	struct link *link = known_link(playback, url, name);

	if (!link)
		link = add_link(playback, record, url, err);
	while (playback->links.count < (size_t)record->link)
		list_add(&playback->links, NULL);
	playback->links.items[record->link - 1] = link;
	return link;
}

static bool play_device(struct playback *playback, const struct record *record, struct error *err)
{
	const cJSON *json = record->json;
	const char *name = json_string(json, "name");
	const char *id = json_string(json, "id");
	const char *broker = json_string(json, "broker");

	if (json_get(json, "link"))
		return play_unit(playback, record, id, err);
	LIST_EACH (&playback->site->declarations, const struct declaration, known)
		if (!strcmp(known->name, name) ||
		    (!strcmp(known->id, id) && same_name(known->broker, broker)))
			return true;

	char *full = broker ? xformat("%s@%s", id, broker) : xstrdup(id);
	struct declaration *declaration = site_declare(playback->site, name, full, err);

	free(full);
	if (declaration)
		take_options(&declaration->options, json);
	return declaration;
}

static void take_unit(struct quantity *quantity, const char *unit)
{
	text_copy(quantity->unit, sizeof quantity->unit, unit ? unit : "");
}

static void play_rule(struct playback *playback, const struct record *record)
{
	const cJSON *json = record->json;
	const char *device = json_string(json, "device");
	double delay = 0;

	LIST_EACH (&playback->site->rules, const struct alarm_rule, known)
		if (!strcmp(known->name, json_string(json, "name")))
			return;

	struct alarm_rule *rule = xcalloc(1, sizeof *rule);

	rule->name = xstrdup(json_string(json, "name"));
	rule->device = xstrdup(device ? device : "*");
	rule->point = xstrdup(json_string(json, "point"));
	rule->test = json_number(json_get(json, "above"), &rule->limit.number)	 ? RULE_ABOVE
		     : json_number(json_get(json, "below"), &rule->limit.number) ? RULE_BELOW
										 : RULE_EQUALS;
	xreplace(&rule->equals, json_string(json, "equals"));
	json_number(json_get(json, "deadband"), &rule->deadband.number);
	take_unit(&rule->limit, json_string(json, "unit"));
	take_unit(&rule->deadband, json_string(json, "deadband_unit"));
	json_number(json_get(json, "delay"), &delay);
	rule->delay = (int64_t)(MIN(MAX(delay, 0), 1e9) * SECOND + 0.5);
	list_add(&playback->site->rules, rule);
}

static bool play_frame(const struct record *record, struct link *link, struct error *err)
{
	int oversize = 0;
	double waited = 0;
	struct frame frame = {
		.link = link,
		.outgoing = !strcmp(json_string(record->json, "direction"), "out"),
		.retained = cJSON_IsTrue(json_get(record->json, "retained")),
		.topic = json_string(record->json, "topic"),
		.data = (const uint8_t *)buffer_text(&record->data),
		.length = record->data.length,
	};

	if (link_is_broker(link) != (frame.topic != NULL))
		return fail(err, ERR_FILE, _("\"%s\" is missing or wrong"), "topic");
	if (frame.length > LIMIT_PAYLOAD)
		return fail(err, ERR_FILE, _("the frame is longer than %d bytes"), LIMIT_PAYLOAD);
	json_integer(json_get(record->json, "oversize"), &oversize);
	frame.oversize = (size_t)MAX(oversize, 0);
	json_number(json_get(record->json, "waited"), &waited);
	frame.waited = (int64_t)MIN(MAX(waited, 0), (double)(365 * DAY));
	link_inject(&frame);
	return true;
}

static bool play_state(struct playback *playback, struct link *link, struct record *record,
		       struct error *err)
{
	if (!playback->restoring &&
	    !(record->type == RECORD_ALARM && json_string(record->json, "what")))
		return true;
	struct device *device = link ? restore_device(link, json_string(record->json, "id")) : NULL;

	if (link && !device)
		return fail(err, ERR_FILE, _("\"%s\" is missing or wrong"), "id");
	return state_read(playback->site, device, record, err);
}

static bool play_on_link(struct playback *playback, struct record *record, struct error *err)
{
	struct link *link = link_of(playback, record);
	const char *reason = json_string(record->json, "reason");

	if (!link)
		return fail(err, ERR_FILE, _("no line describes link %d"), record->link);
	if (link->device->gone)
		return true;
	if (record->type == RECORD_FRAME)
		return play_frame(record, link, err);
	if (record->type != RECORD_STATE)
		return play_state(playback, link, record, err);
	if (record->state != link->state || record->state == LINK_DOWN)
		link_set_state(link, record->state, reason);
	return true;
}

/* A later part goes on from the one before. Any other capture with a state starts afresh. */
static void play_header(struct playback *playback, const struct record *record)
{
	const cJSON *json = record->json;
	struct site *site = playback->site;
	int version = 1;

	json_integer(json_get(json, "version"), &version);
	playback->restoring = !playback->begun || (version > 1 && !json_get(json, "part"));
	playback->links.count = 0;
	playback->base = playback->position;
	if (playback->begun)
		playback->base += MAX(record->wall - loop_wall(site->loop), 0);
	else
		loop_set_wall(site->loop, record->wall);
	if (playback->begun && playback->restoring)
		site_rewind(site);
	playback->begun = true;
	if (!site->name)
		xreplace(&site->name, json_string(json, "site"));
	site->simulated = site->simulated || cJSON_IsTrue(json_get(json, "simulated"));
}

bool playback_apply(struct playback *playback, struct record *record, struct error *err)
{
	switch (record->type) {
	case RECORD_HEADER:
		play_header(playback, record);
		return true;
	case RECORD_LINK:
		return play_link(playback, record, err);
	case RECORD_DEVICE:
		return play_device(playback, record, err);
	case RECORD_RULE:
		play_rule(playback, record);
		return true;
	default:
		loop_set_wall(playback->site->loop, record->wall);
		if (record->type == RECORD_ALARM && !json_get(record->json, "link"))
			return play_state(playback, NULL, record, err);
		return record->type == RECORD_MARK || play_on_link(playback, record, err);
	}
}

int64_t playback_due(const struct playback *playback, const struct record *record)
{
	if (!record->json || record->type < RECORD_STATE)
		return playback->position;
	return MAX(playback->base + record->at, playback->position);
}

/* A long silence passes in steps, since each timer within it takes real time. */
bool playback_approach(struct playback *playback, int64_t position)
{
	int64_t step = MIN(MAX(position - playback->position, 0), HOUR);

	loop_advance(playback->site->loop, step);
	playback->position += step;
	return playback->position >= position;
}

bool playback_line(struct playback *playback, const char *text, size_t length, struct error *err)
{
	struct record record = { 0 };
	bool good = capture_parse(text, length, &record, err) == CAPTURE_RECORD;

	while (good && !playback_approach(playback, playback_due(playback, &record)))
		;
	good = good && playback_apply(playback, &record, err);
	record_free(&record);
	return good;
}

void playback_restart(struct playback *playback)
{
	playback->position = playback->base = 0;
	playback->begun = false;
	site_rewind(playback->site);
}

void playback_free(struct playback *playback)
{
	list_free(&playback->links, NULL);
}
