#include "backend/store/replay.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/bus.h"
#include "backend/loop/disk.h"
#include "backend/site/options.h"
#include "backend/site/select.h"
#include "backend/site/url.h"
#include "backend/store/capture.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

enum {
	MOST_LINKS = 4096,
	TAIL_SIZE = 64 << 10,
};

struct replay {
	struct site *site;
	char *path;
	struct capture_reader reader;
	struct record next;
	bool has_next, seekable;
	struct link *links[MOST_LINKS + 1]; /* by their number in this part of the file */
	int64_t position;
	int64_t base; /* the position of the latest header: rotated files may be joined */
	int64_t start, finish;
	int utc_offset;
	unsigned long reported; /* the last line in trouble, so that a rewind repeats none */
	replay_trouble *trouble;
	void *context;
};

static void report(struct replay *replay, bool damaged, struct error *err)
{
	if (replay->reader.line <= replay->reported)
		return;
	replay->reported = replay->reader.line;
	error_prefix(err, _("%s, line %lu"), replay->path, replay->reader.line);
	replay->trouble(replay->context, damaged, err->text);
}

static void report_skipped(struct replay *replay, const struct error *cause)
{
	struct error err;

	error_set(&err, ERR_FILE, _("damaged, and skipped: %s"), cause->text);
	report(replay, true, &err);
}

static void read_next(struct replay *replay)
{
	struct error err;
	enum capture_result result = capture_read(&replay->reader, &replay->next, &err);

	replay->has_next = result == CAPTURE_RECORD || result == CAPTURE_DAMAGED;
	if (result == CAPTURE_DAMAGED) {
		report_skipped(replay, &err);
		/* One line a call, however many are damaged. */
		record_free(&replay->next);
	} else if (result == CAPTURE_CUT || result == CAPTURE_FAILED) {
		report(replay, result == CAPTURE_FAILED, &err);
	}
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
static struct link *known_link(struct replay *replay, const char *url, const char *name)
{
	struct link *found = NULL;

	LIST_EACH (&replay->site->links, struct link, link) {
		bool taken = false;

		if (strcmp(link->url, url))
			continue;
		if (same_name(link->name, name))
			return link;
		for (size_t i = 1; i <= MOST_LINKS; i++)
			taken = taken || replay->links[i] == link;
		if (!taken && !found)
			found = link;
	}
	return found;
}

/* Its name may have gone to a device of the site file. */
static const char *free_name(struct replay *replay)
{
	const char *name = json_string(replay->next.json, "name");

	return name && !site_find_link(replay->site, name) ? name : NULL;
}

static struct link *add_link(struct replay *replay, const char *url, struct error *err)
{
	struct link *draft = link_draft(replay->site, url, NULL, err);

	if (!draft)
		return NULL;
	take_options(&draft->options, replay->next.json);
	if (link_is_bus(draft))
		return bus_open(draft, err);
	struct device *device = site_adopt(draft, free_name(replay), err);

	return device ? device->link : NULL;
}

static bool play_unit(struct replay *replay, const char *id, struct error *err)
{
	const struct link *link =
		replay->next.link <= MOST_LINKS ? replay->links[replay->next.link] : NULL;

	if (!link || !link_is_bus(link) || site_find_link(replay->site, id) != link)
		return fail(err, ERR_FILE, _("\"%s\" is missing or wrong"), "link");
	if (site_find_device(replay->site, id))
		return true;
	struct link *draft = link_draft(replay->site, id, NULL, err);

	if (draft)
		take_options(&draft->options, replay->next.json);
	return draft && site_adopt(draft, free_name(replay), err);
}

static bool play_link(struct replay *replay, struct error *err)
{
	const struct record *record = &replay->next;
	const char *url = json_string(record->json, "url");
	const char *name = json_string(record->json, "name");

	if (record->link > MOST_LINKS || replay->site->links.count >= MOST_LINKS)
		return fail(err, ERR_FILE, _("there are more than %d links"), MOST_LINKS);

	struct link *link = known_link(replay, url, name);

	if (!link)
		link = add_link(replay, url, err);
	replay->links[record->link] = link;
	return link;
}

static bool play_device(struct replay *replay, struct error *err)
{
	const cJSON *json = replay->next.json;
	const char *name = json_string(json, "name");
	const char *id = json_string(json, "id");
	const char *broker = json_string(json, "broker");

	if (json_get(json, "link"))
		return play_unit(replay, id, err);
	LIST_EACH (&replay->site->declarations, const struct declaration, known)
		if (!strcmp(known->name, name) ||
		    (!strcmp(known->id, id) && same_name(known->broker, broker)))
			return true;

	char *full = broker ? xformat("%s@%s", id, broker) : xstrdup(id);
	struct declaration *declaration = site_declare(replay->site, name, full, err);

	free(full);
	if (declaration)
		take_options(&declaration->options, json);
	return declaration;
}

static void take_unit(struct quantity *quantity, const char *unit)
{
	text_copy(quantity->unit, sizeof quantity->unit, unit ? unit : "");
}

static void play_rule(struct replay *replay)
{
	const cJSON *json = replay->next.json;
	const char *device = json_string(json, "device");
	double delay = 0;

	LIST_EACH (&replay->site->rules, const struct alarm_rule, known)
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
	list_add(&replay->site->rules, rule);
}

static bool play_frame(struct replay *replay, struct link *link, struct error *err)
{
	const struct record *record = &replay->next;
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

static bool play_on_link(struct replay *replay, struct error *err)
{
	const struct record *record = &replay->next;
	struct link *link = record->link <= MOST_LINKS ? replay->links[record->link] : NULL;
	const char *reason = json_string(record->json, "reason");

	if (!link)
		return fail(err, ERR_FILE, _("no line describes link %d"), record->link);
	if (link->device->gone)
		return true;
	if (record->type == RECORD_FRAME)
		return play_frame(replay, link, err);
	if (record->state != link->state || record->state == LINK_DOWN)
		link_set_state(link, record->state, reason);
	return true;
}

static void play_header(struct replay *replay)
{
	const cJSON *json = replay->next.json;
	struct site *site = replay->site;

	memset(replay->links, 0, sizeof replay->links);
	replay->base = replay->position + MAX(replay->next.wall - loop_wall(site->loop), 0);
	if (!site->name)
		xreplace(&site->name, json_string(json, "site"));
	site->simulated = site->simulated || cJSON_IsTrue(json_get(json, "simulated"));
}

static bool play(struct replay *replay, struct error *err)
{
	switch (replay->next.type) {
	case RECORD_HEADER:
		play_header(replay);
		return true;
	case RECORD_LINK:
		return play_link(replay, err);
	case RECORD_DEVICE:
		return play_device(replay, err);
	case RECORD_RULE:
		play_rule(replay);
		return true;
	default:
		loop_set_wall(replay->site->loop, replay->next.wall);
		return replay->next.type == RECORD_MARK || play_on_link(replay, err);
	}
}

static void play_next(struct replay *replay)
{
	struct error err;

	if (replay->next.json && !play(replay, &err))
		report_skipped(replay, &err);
	read_next(replay);
}

static bool next_has_moment(const struct replay *replay)
{
	return replay->next.json && replay->next.type >= RECORD_STATE;
}

int64_t replay_next(const struct replay *replay)
{
	if (!replay->has_next)
		return FOREVER;
	if (!next_has_moment(replay))
		return replay->position;
	return MAX(replay->base + replay->next.at, replay->position);
}

bool replay_advance(struct replay *replay, int64_t position)
{
	struct site *site = replay->site;

	if (!replay->has_next) {
		if (!site->replay_ended) {
			site->replay_ended = true;
			site_notify(site, &(struct notice){ .type = NOTICE_END });
		}
		return false;
	}

	int64_t due = replay_next(replay);
	/* A long silence passes in steps, since each timer within it takes real time. */
	int64_t step = MIN(MAX(MIN(due, position) - replay->position, 0), HOUR);

	loop_advance(site->loop, step);
	replay->position += step;
	if (replay->position < due)
		return replay->position < position;
	play_next(replay);
	return true;
}

/* Whoever replays only the newest file must not take it for the whole night. */
static void report_earlier_parts(struct replay *replay)
{
	struct error err;
	int part;

	if (!json_integer(json_get(replay->next.json, "part"), &part) || part < 2)
		return;
	error_set(&err, ERR_FILE,
		  _("this is part %d of a recording; to replay all of it, join the files with "
		    "cat, the highest number first"),
		  part);
	report(replay, false, &err);
}

void replay_prepare(struct replay *replay)
{
	report_earlier_parts(replay);
	while (replay->has_next && !next_has_moment(replay))
		play_next(replay);
	site_settle(replay->site);
}

static const char *foreign_cause(const char *line)
{
	if (text_starts(line, "\x1F\x8B") || text_starts(line, "PK\x03\x04"))
		return _("the file is compressed; unpack it first");
	if (text_starts(line, "\xFF\xFE") || text_starts(line, "\xFE\xFF"))
		return _("the file was saved as UTF-16; save it as UTF-8");
	return _("this is not the header of a capture; --record writes one");
}

static bool read_header(struct replay *replay, struct error *err)
{
	enum capture_result result = capture_read(&replay->reader, &replay->next, err);

	replay->has_next = result == CAPTURE_RECORD && replay->next.type == RECORD_HEADER;
	if (replay->has_next)
		return true;
	/* A header that is merely damaged keeps its own cause. */
	if (result != CAPTURE_FAILED &&
	    (result != CAPTURE_DAMAGED || !text_starts(replay->reader.text, CAPTURE_SIGNATURE)))
		error_set(err, ERR_FILE, "%s", foreign_cause(replay->reader.text));
	return fail_within(err, _("%s, line %lu"), replay->path, replay->reader.line);
}

/* The time of the last whole line, from the end of the file alone. */
static int64_t find_finish(FILE *file, bool *seekable)
{
	char *tail = xcalloc(1, TAIL_SIZE + 1);
	off_t size = fseeko(file, 0, SEEK_END) ? -1 : ftello(file);
	struct record record = { 0 };
	int64_t finish = 0;

	if (size > 0 && !fseeko(file, MAX(size - TAIL_SIZE, 0), SEEK_SET) &&
	    fread(tail, 1, TAIL_SIZE, file) > 0) {
		for (char *line; !finish && (line = strrchr(tail, '\n')); *line = '\0')
			if (capture_parse(line + 1, strlen(line + 1), &record, NULL) ==
			    CAPTURE_RECORD)
				finish = record.wall;
	}
	*seekable = !fseeko(file, 0, SEEK_SET);
	clearerr(file);
	record_free(&record);
	free(tail);
	return finish;
}

struct replay *replay_open(struct site *site, const char *path, replay_trouble *trouble,
			   void *context, struct error *err)
{
	FILE *file = disk_stream(path, err);

	if (!file)
		return NULL;

	struct replay *replay = xcalloc(1, sizeof *replay);

	replay->site = site;
	replay->path = xstrdup(path);
	replay->finish = find_finish(file, &replay->seekable);
	replay->reader.file = file;
	replay->trouble = trouble;
	replay->context = context;
	if (!read_header(replay, err)) {
		replay_close(replay);
		return NULL;
	}
	replay->start = replay->next.wall;
	if (!json_integer(json_get(replay->next.json, "utc_offset"), &replay->utc_offset) ||
	    llabs(replay->utc_offset) * SECOND >= DAY)
		replay->utc_offset = capture_utc_offset(replay->start);
	site->loop = loop_new_virtual(replay->start);
	site->replaying = true;
	return replay;
}

bool replay_may_rewind(const struct replay *replay, struct error *err)
{
	return replay->seekable ||
	       fail(err, ERR_FILE, _("Cannot go back in %s: %s"), replay->path, strerror(ESPIPE));
}

bool replay_rewind(struct replay *replay, struct error *err)
{
	if (fseek(replay->reader.file, 0, SEEK_SET))
		return fail(err, ERR_FILE, _("Cannot go back in %s: %s"), replay->path,
			    strerror(errno));
	replay->reader.line = 0;
	replay->position = 0;
	replay->site->replay_ended = false;
	loop_set_wall(replay->site->loop, replay->start);
	site_rewind(replay->site);
	return read_header(replay, err);
}

void replay_close(struct replay *replay)
{
	if (!replay)
		return;
	fclose(replay->reader.file);
	record_free(&replay->next);
	free(replay->reader.text);
	free(replay->path);
	free(replay);
}

int64_t replay_position(const struct replay *replay)
{
	return replay->position;
}

int64_t replay_start(const struct replay *replay)
{
	return replay->start;
}

int replay_utc_offset(const struct replay *replay)
{
	return replay->utc_offset;
}

int64_t replay_finish(const struct replay *replay)
{
	return replay->finish;
}
