/* Learns what there is to know from each line on the AT port, and puts a line into words. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/deferred.h"
#include "backend/core/drift.h"
#include "backend/drivers/pump/message.h"
#include "backend/drivers/pump/rtu.h"
#include "backend/util/text.h"

/* No zone is further from UTC, and the usual ones are whole steps from it. */
#define WIDEST_ZONE (14 * HOUR)
#define ZONE_STEP (30 * MINUTE)
#define ZONE_SLACK (5 * MINUTE)

struct at_name rtu_point_name(int uart, const char *at_name)
{
	struct at_name name = { "" };

	if (!strcmp(at_name, "deviceid"))
		at_name = "devicecode";
	if (uart)
		snprintf(name.text, sizeof name.text, "uart%d.%s", uart, at_name);
	else
		text_copy(name.text, sizeof name.text, at_name);
	return name;
}

static enum frame_role role_of(const struct frame *frame, const struct at_line *line)
{
	if (frame->outgoing && at_is_query(line))
		return FRAME_QUERY;
	if (frame->outgoing)
		return strcmp(line->name, "restart") ? FRAME_COMMAND : FRAME_TELL;
	if (line->type == AT_VALUE || line->type == AT_OK || line->type == AT_ERROR)
		return FRAME_REPLY;
	return FRAME_UNKNOWN;
}

bool rtu_claim(struct frame *frame, struct buffer *masked UNUSED)
{
	struct at_line line;

	if (frame->topic)
		return false;
	at_parse(&line, frame->data, frame->length);
	frame->code = line.type;
	frame->role = role_of(frame, &line);
	return true;
}

static bool is_of_table(const struct rtu *rtu, const char *name)
{
	for (int column = 0; column < MODBUS_LISTS; column++)
		if (!strcmp(name, modbus_lists[column]))
			return (rtu->kept | DOCUMENTED_LISTS) & LIST_BIT(column);
	return !strcmp(name, "variablecnt");
}

/* What a command may change is not known to be current until it is read again. */
static void doubt(struct device *device, const struct at_line *command)
{
	struct rtu *rtu = device->state;
	struct at_name name = rtu_point_name(command->uart, command->name);
	bool everything = !strcmp(command->name, "deft");

	point_degrade(point_good(device, name.text), QUALITY_STALE);
	for (int uart = 1; uart <= AT_UARTS; uart++)
		if (everything || (uart == command->uart && (!point_find(device, name.text) ||
							     is_of_table(rtu, command->name))))
			uart_doubt(device, uart);
	LIST_EACH (&device->points, struct point, point)
		if (everything && point->def->flags & POINT_WRITABLE)
			point_degrade(point, QUALITY_STALE);
	rtu->settings_time = 0;
	rtu->wrote = true;
}

static void begin_answer(struct rtu *rtu)
{
	cJSON_Delete(rtu->hearing);
	rtu->hearing =
		rtu->uart && !strcmp(rtu->command, "settinginf") ? cJSON_CreateObject() : NULL;
	rtu->slave_lines = 0;
	rtu->garbled = false;
}

static void note_command(struct device *device, const struct at_line *line)
{
	struct rtu *rtu = device->state;

	text_copy(rtu->command, sizeof rtu->command, line->name);
	rtu->uart = line->uart;
	begin_answer(rtu);
	if (strcmp(line->name, "datard") || !text_to_integer(line->value, &rtu->record))
		rtu->record = -1;
	if (!at_is_query(line))
		doubt(device, line);
}

const struct zone *rtu_zone(const struct device *device)
{
	const struct rtu *rtu = device ? device->state : NULL;
	bool late = rtu && (rtu->signs & SAYS_DEVICECODE || rtu->kept & LIST_BIT(MODBUS_TYPES) ||
			    rtu->signs == HAS_CLOCK);

	return late ? &zone_utc : NULL;
}

static void read_record(struct device *device, const char *text)
{
	struct rtu *rtu = device->state;
	int64_t taken;
	cJSON *record = at_record(text, rtu_zone(device), device, &taken);

	if (!record) {
		finding_raise(device, &finding_malformed,
			      _("A history record is not a JSON object"));
	} else if (rtu->record == 0) {
		taken += taken ? rtu->clock_lag : 0;
		telemetry_store(&rtu->telemetry, device, record, taken);
		telemetry_check_lag(&rtu->telemetry, device, taken, "acquisition");
	}
	cJSON_Delete(record);
}

/*
 * An early build's records go by its clock, so their age is right in any zone. A late build's are
 * in UTC and its clock is local, so a lag of whole zones is no error, and must not move them.
 */
static void read_clock(struct device *device, const char *text)
{
	struct rtu *rtu = device->state;
	cJSON *stamp = cJSON_CreateStringReference(text);
	int64_t now = device->site->frame->wall;
	int64_t shown = dating_read(device, stamp, NULL);
	int64_t lag = shown ? now - shown : 0;
	int64_t west = shown ? now - dating_read(NULL, stamp, &zone_utc) : 0;
	int64_t rest = (west + WIDEST_ZONE + ZONE_STEP / 2) % ZONE_STEP - ZONE_STEP / 2;

	cJSON_Delete(stamp);
	rtu->signs |= HAS_CLOCK;
	if (rtu_zone(device) && llabs(west) <= WIDEST_ZONE + ZONE_SLACK &&
	    llabs(rest) <= ZONE_SLACK)
		lag = rest;
	rtu->clock_lag = llabs(lag) > 5 * SECOND ? lag : 0;
	if (rtu->telemetry.device_clock)
		drift_check(device, -lag, 0, _("device_clock=off ignores it"));
}

void rtu_store(struct device *device, const char *name, struct value value)
{
	const struct rtu *rtu = device->state;
	struct point *point = point_open(device, name);
	bool readable = value.type != VALUE_NONE;

	if (point && readable && rtu->wrote && point->def->flags & POINT_SETTING &&
	    point->quality > QUALITY_GOOD && !value_equal(&point->value, &value))
		deferred_note(point, value, READS_STORED);
	point_store(point, &(struct sample){ .value = value,
					     .quality = readable ? QUALITY_NONE : QUALITY_BAD });
}

/* A shorter period that waits for a restart does not yet make samples come sooner. */
static int running_period(const struct device *device)
{
	const struct deferred *deferred = deferred_find(device, "acquisition");
	int minutes = 0;

	json_integer(deferred ? deferred->running : NULL, &minutes);
	return minutes;
}

void rtu_store_number(struct device *device, const char *name, const char *text, bool hex)
{
	long number;

	if (value_spells_nan(text)) {
		rtu_store(device, name, value_none());
	} else if (!(hex ? at_hex(text, &number) : at_number(text, &number))) {
		finding_raise(device, &finding_wrong_type,
			      _("%s should be a number, but is \"%.60s\""), name, text);
	} else {
		rtu_store(device, name, value_number((double)number));
		/* The port is asked more often than the RTU samples, and a sample is not stale. */
		if (!strcmp(name, "acquisition") && number >= 1 && number <= 30)
			device_set_period(device, MAX(number, running_period(device)) * MINUTE);
	}
}

static void store_setting(struct device *device, int uart, const char *at_name, const char *text)
{
	const struct rtu *rtu = device->state;
	struct at_name name = rtu_point_name(uart, at_name);
	const struct point_def *def = kind_point(&rtu_kind, name.text);

	if (def->code < CODE_OWN || def->code == FORM_TABLE)
		return;
	/* Whether it is a list or the UART's one byte, only a whole SETTINGINF shows. */
	if (def->code == FORM_COLUMN && !rtu->hearing && rtu->kept && !is_of_table(rtu, at_name))
		rtu_store_number(device, name.text, text, true);
	else if (def->spec.type != SPEC_TEXT)
		rtu_store_number(device, name.text, text, false);
	else if (def->code != FORM_COLUMN)
		rtu_store(device, name.text, value_text(text));
}

static void read_value(struct device *device, const struct at_line *line)
{
	struct rtu *rtu = device->state;
	const char *name = line->name;

	if (!strcmp(name, "datard")) {
		if (*line->value)
			read_record(device, line->value);
		return;
	}
	if (!strcmp(name, "settinginf")) {
		begin_answer(rtu);
		return;
	}
	/* The firmware labels the function code as a second slave address. */
	if (line->uart && !strcmp(name, "slaveraddr") &&
	    (rtu->slave_lines++ || !strcmp(rtu->command, "function")))
		name = "function";
	if (rtu->hearing && line->uart == rtu->uart)
		uart_hear(device, name, line->value);
	store_setting(device, line->uart, name, line->value);
	if (!strcmp(name, "devicecode") || !strcmp(name, "deviceid"))
		rtu->signs |= strcmp(name, "deviceid") ? SAYS_DEVICECODE : SAYS_DEVICEID;
	if (!strcmp(name, "datetime"))
		read_clock(device, line->value);
}

static void end_command(struct device *device, bool done)
{
	struct rtu *rtu = device->state;

	if (done && rtu->hearing)
		uart_heard(device, rtu->uart);
	deferred_review(device);
	rtu->silences = 0;
	rtu->answers++;
}

/* It may have erased its settings, or be another RTU. */
static void note_boot(struct device *device)
{
	struct rtu *rtu = device->state;

	doubt(device, &(struct at_line){ .name = "deft" });
	rtu->wrote = rtu->clock_asked = false;
	rtu->signs = rtu->kept = 0;
	deferred_restarted(device);
}

static void read_line(struct device *device, const struct at_line *line)
{
	struct rtu *rtu = device->state;

	rtu->garbled |= line->type == AT_CUT || line->type == AT_JUNK;
	if (line->type == AT_VALUE)
		read_value(device, line);
	else if (line->type == AT_OK || line->type == AT_ERROR)
		end_command(device, line->type == AT_OK);
	else if (line->type == AT_READY)
		note_boot(device);
	else if (line->type == AT_CUT)
		finding_raise(device, &finding_malformed, _("A reply was cut short"));
	else if (line->type == AT_JUNK)
		finding_raise(
			device, &finding_malformed,
			_("The port gives bytes that are no text, as with a wrong baud rate"));
	device_deliver(device, line);
}

void rtu_receive(const struct frame *frame)
{
	struct at_line line;

	if (!frame->device)
		return;
	at_parse(&line, frame->data, frame->length);
	if (frame->outgoing) {
		note_command(frame->device, &line);
		return;
	}
	do
		read_line(frame->device, &line);
	while (at_next(&line));
}

static void describe_command(const struct at_line *line, const char *subject, struct buffer *out)
{
	static const char *const titles[][2] = {
		{ "clr", N_("erase the history") }, { "deft", N_("reset to factory settings") },
		{ "restart", N_("restart") },	    { "testrd", N_("sample now") },
		{ "testreport", N_("report now") }, { "", N_("attention") },
	};

	for (size_t i = 0; i < COUNT(titles); i++) {
		if (!strcmp(line->name, titles[i][0])) {
			buffer_add_text(out, _(titles[i][1]));
			return;
		}
	}
	if (!strcmp(line->name, "datard"))
		buffer_printf(out, _("ask for history record %s"), line->value);
	else if (at_is_query(line))
		buffer_printf(out, _("ask for %s"), subject);
	else if (line->form == '=')
		buffer_printf(out, _("set %s to %s"), subject, line->value);
	else
		buffer_add_text(out, line->text);
}

static void describe_value(const struct at_line *line, const char *subject, const struct zone *zone,
			   struct meaning *meaning)
{
	int64_t taken;
	cJSON *record =
		strcmp(line->name, "datard") ? NULL : at_record(line->value, zone, NULL, &taken);
	const char *unit = kind_point(&rtu_kind, subject)->unit;

	if (record)
		buffer_printf(&meaning->text, _("history record of %s with %d values"),
			      taken ? clock_local(taken).text : "?", cJSON_GetArraySize(record));
	else
		buffer_printf(&meaning->text, "%s: %s%s%s", subject,
			      *line->value ? line->value : _("empty"), unit ? " " : "",
			      unit ? unit : "");
	if (meaning->fields && !record)
		cJSON_AddStringToObject(meaning->fields, subject, line->value);
	for (const cJSON *item = meaning->fields && record ? record->child : NULL; item;
	     item = item->next)
		cJSON_AddItemToObject(meaning->fields, item->string, cJSON_Duplicate(item, true));
	cJSON_Delete(record);
}

void rtu_describe(const struct frame *frame, struct meaning *meaning)
{
	struct buffer *out = &meaning->text;
	struct at_line line;

	at_parse(&line, frame->data, frame->length);
	struct at_name subject = rtu_point_name(line.uart, line.name);

	if (line.type == AT_COMMAND) {
		buffer_add_text(out, frame->outgoing ? "" : _("echo: "));
		describe_command(&line, subject.text, out);
	} else if (line.type == AT_VALUE) {
		describe_value(&line, subject.text, rtu_zone(frame->device), meaning);
	} else if (line.type == AT_JUNK) {
		buffer_printf(out, _("%zu bytes that are no text"), frame->length);
	} else if (line.type == AT_LOG || line.type == AT_CUT) {
		buffer_printf(out, line.type == AT_LOG ? _("log: %s") : _("cut short: %s"),
			      line.text);
	} else {
		buffer_add_text(out, line.type == AT_BLANK ? _("empty") : line.text);
	}
}
