/* Learns what there is to know from each line on the AT port, and puts a line into words. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/drift.h"
#include "backend/drivers/pump/message.h"
#include "backend/drivers/pump/rtu.h"
#include "backend/util/text.h"

static const struct finding_def finding_table = {
	"modbus-table",
	N_("A write to this table was probably interrupted. Load the whole table again."),
};

struct name {
	char text[48];
};

static struct name point_name(int uart, const char *at_name)
{
	struct name name = { "" };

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

/* What a command may change is not known to be current until it is read again. */
static void doubt(struct device *device, const struct at_line *command)
{
	struct rtu *rtu = device->state;
	struct point *written = point_find(device, point_name(command->uart, command->name).text);
	bool everything = !strcmp(command->name, "deft");

	if (written && written->quality == QUALITY_GOOD)
		point_degrade(written, QUALITY_STALE);
	if (command->uart && (!written || written->def->code == FORM_LIST))
		point_degrade(point_good(device, point_name(command->uart, "modbus").text),
			      QUALITY_STALE);
	LIST_EACH (&device->points, struct point, point)
		if (everything && point->def->flags & POINT_WRITABLE)
			point_degrade(point, QUALITY_STALE);
	rtu->settings_time = 0;
}

static void note_command(struct device *device, const struct at_line *line)
{
	struct rtu *rtu = device->state;

	text_copy(rtu->command, sizeof rtu->command, line->name);
	rtu->uart = line->uart;
	rtu->slave_lines = 0;
	rtu->serial = device->site->serial;
	if (strcmp(line->name, "datard") || !text_to_integer(line->value, &rtu->record))
		rtu->record = -1;
	if (!at_is_query(line))
		doubt(device, line);
}

static void read_record(struct device *device, const char *text)
{
	struct rtu *rtu = device->state;
	int64_t taken;
	cJSON *record = at_record(text, &taken);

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

/* A record's time has no zone. Against the RTU's own clock, its age is right in any. */
static void read_clock(struct device *device, const char *text)
{
	struct rtu *rtu = device->state;
	int64_t shown = at_time(text);
	int64_t lag = shown ? device->site->frame->wall - shown : 0;

	rtu->clock_lag = llabs(lag) > 5 * SECOND ? lag : 0;
	if (rtu->telemetry.device_clock)
		drift_check(device, -lag, 0, _("device_clock=off ignores it"));
}

static void store_setting(struct device *device, const char *name, const char *text)
{
	const struct point_def *def = kind_point(&rtu_kind, name);
	long number;

	if (def->code < CODE_OWN || def->code == FORM_TABLE)
		return;
	if (def->spec.type == SPEC_TEXT) {
		point_update(device, value_text(text), "%s", name);
		if (!strcmp(name, "datetime"))
			read_clock(device, text);
		return;
	}
	char *digits =
		xformat("%s%s", def->code == FORM_HEX && !strpbrk(text, "xX") ? "0x" : "", text);

	if (!at_number(digits, &number)) {
		finding_raise(device, &finding_wrong_type,
			      _("%s should be a number, but is \"%.60s\""), name, text);
	} else {
		point_update(device, value_number((double)number), "%s", name);
		/* The port is asked more often than the RTU samples, and a sample is not stale. */
		if (!strcmp(name, "acquisition") && number >= 1 && number <= 30)
			device_set_period(device, number * MINUTE);
	}
	free(digits);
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
	/* The firmware labels the function code as a second slave address. */
	if (line->uart && !strcmp(name, "slaveraddr") &&
	    (rtu->slave_lines++ || !strcmp(rtu->command, "function")))
		name = "function";
	if (!strcmp(name, "settinginf"))
		rtu->slave_lines = 0;
	store_setting(device, point_name(line->uart, name).text, line->value);
}

/* The firmware prints nothing, or no line of its own, for a list that is empty. */
static const char *list_of(struct device *device, enum modbus_column column)
{
	const struct rtu *rtu = device->state;
	struct name name = point_name(rtu->uart, modbus_lists[column]);
	const struct point *point = point_find(device, name.text);

	if (!point || point->serial <= rtu->serial)
		point_update(device, value_text(""), "%s", name.text);
	point = point_find(device, name.text);
	return point ? point->value.text : "";
}

static void assemble_table(struct device *device)
{
	const struct rtu *rtu = device->state;
	const struct point *count = point_find(device, point_name(rtu->uart, "variablecnt").text);
	struct point *point = point_open(device, point_name(rtu->uart, "modbus").text);
	const char *lists[MODBUS_COLUMNS];
	struct buffer text = { 0 };
	struct modbus_table table;
	struct error err;

	if (!count || count->serial <= rtu->serial)
		return;
	for (int i = 0; i < MODBUS_COLUMNS; i++)
		lists[i] = list_of(device, i);
	if (modbus_from_lists(&table, (size_t)MAX(count->value.number, 0), lists, &err)) {
		modbus_format(&text, &table);
		point_store(point, &(struct sample){ .value = value_text(text.data) });
	} else {
		table.count = 0;
		point_store(point, &(struct sample){ .quality = QUALITY_BAD });
		finding_raise(device, &finding_table, "UART %d: %s", rtu->uart, err.text);
	}
	device_set_listing(device, modbus_listing(rtu->uart), modbus_rows(&table));
	buffer_free(&text);
}

static void end_command(struct device *device, bool done)
{
	struct rtu *rtu = device->state;

	if (done && rtu->uart && !strcmp(rtu->command, "settinginf"))
		assemble_table(device);
	rtu->silences = 0;
	rtu->answers++;
}

void rtu_receive(const struct frame *frame)
{
	struct device *device = frame->device;
	struct at_line line;

	if (!device)
		return;
	at_parse(&line, frame->data, frame->length);
	if (frame->outgoing) {
		note_command(device, &line);
		return;
	}
	if (line.type == AT_VALUE)
		read_value(device, &line);
	else if (line.type == AT_OK || line.type == AT_ERROR)
		end_command(device, line.type == AT_OK);
	else if (line.type == AT_CUT)
		finding_raise(device, &finding_malformed, _("A reply was cut short"));
	else if (line.type == AT_JUNK)
		finding_raise(
			device, &finding_malformed,
			_("The port gives bytes that are no text, as with a wrong baud rate"));
	device_deliver(device, &line);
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

static void describe_value(const struct at_line *line, const char *subject, struct meaning *meaning)
{
	int64_t taken;
	cJSON *record = strcmp(line->name, "datard") ? NULL : at_record(line->value, &taken);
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
	struct name subject = point_name(line.uart, line.name);

	if (line.type == AT_COMMAND) {
		buffer_add_text(out, frame->outgoing ? "" : _("echo: "));
		describe_command(&line, subject.text, out);
	} else if (line.type == AT_VALUE) {
		describe_value(&line, subject.text, meaning);
	} else if (line.type == AT_JUNK) {
		buffer_printf(out, _("%zu bytes that are no text"), frame->length);
	} else if (line.type == AT_LOG || line.type == AT_CUT) {
		buffer_printf(out, line.type == AT_LOG ? _("log: %s") : _("cut short: %s"),
			      line.text);
	} else {
		buffer_add_text(out, line.type == AT_BLANK ? _("empty") : line.text);
	}
}
