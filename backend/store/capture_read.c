#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "backend/store/capture.h"
#include "backend/util/text.h"

#define LONGEST_CAPTURE (3650 * DAY)

const char *const capture_states[LINK_DOWN + 1] = {
	[LINK_IDLE] = "idle",	[LINK_CONNECTING] = "connecting",
	[LINK_LOGIN] = "login", [LINK_UP] = "up",
	[LINK_DOWN] = "down",
};

static bool lacks(const char *key, struct error *err)
{
	return fail(err, ERR_FILE, _("\"%s\" is missing or wrong"), key);
}

static bool need_text(const struct record *record, const char *key, struct error *err)
{
	return json_string(record->json, key) || lacks(key, err);
}

static bool need_link(struct record *record, struct error *err)
{
	return (json_integer(json_get(record->json, "link"), &record->link) && record->link > 0) ||
	       lacks("link", err);
}

static bool check_link(struct record *record, struct error *err)
{
	return need_link(record, err) && need_text(record, "url", err);
}

static bool check_device(struct record *record, struct error *err)
{
	bool on_bus = json_get(record->json, "link");

	return (on_bus ? need_link(record, err) : need_text(record, "name", err)) &&
	       need_text(record, "id", err);
}

static bool check_rule(struct record *record, struct error *err)
{
	double limit;

	return need_text(record, "name", err) && need_text(record, "point", err) &&
	       (json_number(json_get(record->json, "above"), &limit) ||
		json_number(json_get(record->json, "below"), &limit) ||
		need_text(record, "equals", err));
}

static bool check_state(struct record *record, struct error *err)
{
	const char *word = json_string(record->json, "state");

	for (size_t i = 0; word && i < COUNT(capture_states); i++) {
		record->state = (enum link_state)i;
		if (!strcmp(word, capture_states[i]))
			return need_link(record, err);
	}
	return lacks("state", err);
}

static bool check_frame(struct record *record, struct error *err)
{
	const char *direction = json_string(record->json, "direction");
	const char *text = json_string(record->json, "text");
	const char *hex = json_string(record->json, "hex");

	if (!direction || (strcmp(direction, "in") && strcmp(direction, "out")))
		return lacks("direction", err);
	if (text)
		buffer_add_text(&record->data, text);
	else if (!hex || !hex_parse(&record->data, hex, NULL))
		return lacks("hex", err);
	return need_link(record, err);
}

static bool need_array(const struct record *record, const char *key, struct error *err)
{
	return cJSON_IsArray(json_get(record->json, key)) || lacks(key, err);
}

static bool check_values(struct record *record, struct error *err)
{
	return need_link(record, err) && need_array(record, "values", err);
}

static bool check_listing(struct record *record, struct error *err)
{
	return need_link(record, err) && need_text(record, "name", err) &&
	       need_array(record, "rows", err);
}

static bool check_alarm(struct record *record, struct error *err)
{
	return (!json_get(record->json, "link") || need_link(record, err)) &&
	       need_text(record, "name", err) && need_text(record, "message", err);
}

static bool check_finding(struct record *record, struct error *err)
{
	return need_link(record, err) && check_alarm(record, err);
}

static const struct {
	const char *name;
	bool (*check)(struct record *record, struct error *err);
} types[] = {
	[RECORD_HEADER] = { "capture", NULL },
	[RECORD_LINK] = { "link", check_link },
	[RECORD_DEVICE] = { "device", check_device },
	[RECORD_RULE] = { "rule", check_rule },
	[RECORD_STATE] = { "state", check_state },
	[RECORD_FRAME] = { "frame", check_frame },
	[RECORD_MARK] = { "mark", NULL },
	[RECORD_VALUES] = { "values", check_values },
	[RECORD_LISTING] = { "listing", check_listing },
	[RECORD_ALARM] = { "alarm", check_alarm },
	[RECORD_FINDING] = { "finding", check_finding },
	[RECORD_LEARNT] = { "learnt", need_link },
};

static bool find_type(struct record *record, struct error *err)
{
	const char *name = json_string(record->json, "type");

	for (size_t i = 0; name && i < COUNT(types); i++) {
		record->type = (enum record_type)i;
		if (!strcmp(name, types[i].name))
			return true;
	}
	return lacks("type", err);
}

static bool check_times(struct record *record, struct error *err)
{
	const char *time = json_string(record->json, "time");
	double at = 0;

	if (!time || !clock_parse(time, &record->wall))
		return lacks("time", err);
	if (record->type >= RECORD_STATE &&
	    (!json_number(json_get(record->json, "at"), &at) || at < 0 || at > LONGEST_CAPTURE))
		return lacks("at", err);
	record->at = (int64_t)at;
	return true;
}

static bool check_version(const struct record *record, struct error *err)
{
	int version;

	if (!json_integer(json_get(record->json, "version"), &version) || version < 1)
		return lacks("version", err);
	if (version > CAPTURE_VERSION)
		return fail(err, ERR_FILE,
			    _("the capture has version %d, which is newer than this fieldcon reads "
			      "(%d); replay it with a newer fieldcon"),
			    version, CAPTURE_VERSION);
	return true;
}

enum capture_result capture_parse(const char *text, size_t length, struct record *record,
				  struct error *err)
{
	cJSON_Delete(record->json);
	buffer_clear(&record->data);
	record->json = json_parse(text, length, NULL);
	if (!cJSON_IsObject(record->json)) {
		error_set(err, ERR_FILE, _("the line is not a JSON object"));
		return CAPTURE_DAMAGED;
	}
	if (!find_type(record, err))
		return CAPTURE_DAMAGED;
	if (record->type == RECORD_HEADER && !check_version(record, err))
		return CAPTURE_FAILED;
	if (!check_times(record, err) ||
	    (types[record->type].check && !types[record->type].check(record, err)))
		return CAPTURE_DAMAGED;
	return CAPTURE_RECORD;
}

/* Reads at most the limit, so that a file without newlines takes bounded memory and time. */
static size_t read_line(struct capture_reader *reader, bool *whole)
{
	size_t length = 0;
	int byte = 0;

	if (!reader->text)
		reader->text = xcalloc(1, CAPTURE_LINE_LIMIT + 1);
	while (length < CAPTURE_LINE_LIMIT && (byte = getc_unlocked(reader->file)) != EOF &&
	       byte != '\n')
		reader->text[length++] = (char)byte;
	reader->text[length] = '\0';
	reader->line++;
	*whole = byte == '\n';
	reader->offset += length + *whole;
	return length;
}

enum capture_result capture_read(struct capture_reader *reader, struct record *record,
				 struct error *err)
{
	size_t length;
	bool whole;

	do
		length = read_line(reader, &whole);
	while (whole && strspn(reader->text, " \t\r") == length);
	if (ferror(reader->file)) {
		error_set(err, ERR_FILE, "%s", strerror(errno));
		return CAPTURE_FAILED;
	}
	if (length == CAPTURE_LINE_LIMIT) {
		error_set(err, ERR_FILE, _("the line is longer than %d MiB"),
			  CAPTURE_LINE_LIMIT >> 20);
		return CAPTURE_FAILED;
	}
	if (!length)
		return CAPTURE_END;

	enum capture_result result = capture_parse(reader->text, length, record, err);

	if (result != CAPTURE_DAMAGED || whole)
		return result;
	error_set(err, ERR_FILE, _("the capture is cut short here, and replays up to the cut"));
	return CAPTURE_CUT;
}

void record_free(struct record *record)
{
	cJSON_Delete(record->json);
	buffer_free(&record->data);
	*record = (struct record){ 0 };
}
