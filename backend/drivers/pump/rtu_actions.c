/* The AT commands that are no settings. */
#include <stdlib.h>
#include <string.h>

#include "backend/core/deferred.h"
#include "backend/drivers/pump/rtu.h"
#include "backend/drivers/pump/rules.h"
#include "backend/registers/map.h"
#include "backend/util/text.h"

enum {
	DEFAULT_RECORDS = 10,
	MOST_RECORDS = 10000
};

/* An RTU that does not know the command says so at once. */
#define RESTART_WAIT 500

static void add_cell(cJSON *row, const struct telemetry *telemetry, const cJSON *item)
{
	static const char *const reserved[] = { "type", "time", "device", "record", "sampled" };
	const struct point_def *def = kind_point(&rtu_kind, item->string);
	struct value value =
		telemetry_value(telemetry, def->code < CODE_OWN ? def : &variable_point, item);
	const char *suffix = "";

	for (size_t i = 0; i < COUNT(reserved); i++)
		if (!strcmp(item->string, reserved[i]))
			suffix = "_";
	char *key = xformat("%s%s", item->string, suffix);

	if (value.type == VALUE_NONE)
		value = value_from_reading(item);
	cJSON_AddItemToObject(row, key, value_to_json(&value));
	free(key);
}

/* A damaged record keeps its row, with its text. */
static cJSON *history_row(struct device *device, int index, const char *text)
{
	const struct rtu *rtu = device->state;
	int64_t taken;
	cJSON *record = at_record(text, rtu_zone(device), NULL, &taken);
	cJSON *row = cJSON_CreateObject();
	const cJSON *item;

	cJSON_AddNumberToObject(row, N_("record"), index);
	cJSON_AddStringToObject(row, N_("sampled"), taken ? clock_local(taken).text : "");
	cJSON_ArrayForEach (item, record)
		add_cell(row, &rtu->telemetry, item);
	if (!record)
		cJSON_AddStringToObject(row, N_("unreadable"), text);
	cJSON_Delete(record);
	return row;
}

static void history(struct request *request)
{
	const struct argument *arg = request_arg(request, "n");
	int wanted = arg ? (int)arg->value.number : DEFAULT_RECORDS;
	cJSON *rows = cJSON_CreateArray();
	struct buffer text = { 0 };
	bool answered = rtu_read_clock(request);
	int count = 0;

	for (; answered && count < wanted; count++) {
		buffer_clear(&text);
		answered = rtu_read_record(request, count, &text) != ANSWER_NONE;
		if (!answered || !text.length)
			break;
		cJSON_AddItemToArray(rows, history_row(request->device, count, text.data));
		request_progress(request, (count + 1.0) / wanted, _("record %d of %d"), count + 1,
				 wanted);
	}
	buffer_free(&text);
	if (!answered && !count) {
		cJSON_Delete(rows);
		return;
	}
	device_set_listing(request->device, "history", rows);
	request_rows_from(request, "history");
	if (answered)
		request_answered(request);
	else
		request_end(
			request, OUTCOME_UNKNOWN,
			_("Only %d of %d records came. A long history needs a longer --timeout."),
			count, wanted);
}

static void judge_clearing(struct request *request, const struct buffer *before)
{
	struct buffer after = { 0 }, second = { 0 };
	enum answer answer = rtu_read_record(request, 0, &after);

	/* The RTU may have taken one new sample since. */
	if (after.length)
		answer = rtu_read_record(request, 1, &second);
	if (second.length || (after.length && !strcmp(after.data, buffer_text(before))))
		request_end(request, OUTCOME_MISMATCH,
			    _("The RTU said OK, but still holds its records."));
	else if (answer == ANSWER_OK && before->length)
		request_end(request, OUTCOME_CONFIRMED, _("The old records are gone."));
	else if (answer)
		request_end(request, OUTCOME_ACCEPTED,
			    _("The RTU said OK, but no record was seen to go."));
	if (answer == ANSWER_OK && request->outcome != OUTCOME_MISMATCH)
		device_set_listing(request->device, "history", cJSON_CreateArray());
	buffer_free(&after);
	buffer_free(&second);
}

static void clear_history(struct request *request)
{
	struct buffer before = { 0 };

	if (rtu_read_record(request, 0, &before) && guard_pass(request, &(struct change){ 0 }) &&
	    rtu_write(request, "AT+CLR", ""))
		judge_clearing(request, &before);
	buffer_free(&before);
}

static void list_settings(const struct request *request, struct buffer *out)
{
	LIST_EACH (&request->device->points, const struct point, point)
		if (point->def->flags & POINT_SETTING && point->quality == QUALITY_GOOD)
			rule_describe(out, point->name, &point->value);
}

static void judge_reset(struct request *request, bool changed)
{
	struct device *device = request->device;
	const struct point *client = point_good(device, "clientid");
	bool periods = point_good(device, "cycle") && pump_number(device, "cycle") == 30 &&
		       point_good(device, "acquisition") && pump_number(device, "acquisition") == 5;
	bool defaults = periods && client && !strtol(client->value.text, NULL, 10);

	/* These three are all the defaults that the document states. */
	if (defaults && changed)
		request_end(request, OUTCOME_CONFIRMED,
			    _("The settings read back as the defaults."));
	else if (defaults)
		request_end(
			request, OUTCOME_ACCEPTED,
			_("The RTU said OK. Nothing changed, and it had the documented defaults before."));
	else if (changed)
		request_end(
			request, OUTCOME_ACCEPTED,
			_("The RTU said OK, but its settings are not the documented defaults. Check them."));
	else
		request_end(request, OUTCOME_MISMATCH,
			    _("The RTU said OK, but no setting changed."));
}

static void factory_reset(struct request *request)
{
	struct buffer before = { 0 }, after = { 0 };

	if (!rtu_read_settings(request))
		return;
	deferred_recall(request->site, request->device);
	/* The journal then holds what the reset wipes. */
	list_settings(request, &before);
	if (guard_pass(request,
		       &(struct change){ .before = before.data, .after = _("defaults") }) &&
	    rtu_write(request, "AT+DEFT", "") && rtu_read_settings(request)) {
		list_settings(request, &after);
		judge_reset(request, strcmp(buffer_text(&before), buffer_text(&after)) != 0);
	}
	buffer_free(&before);
	buffer_free(&after);
}

static void send_restart(struct request *request, const char *command, const char *warning)
{
	if (!rtu_send(request, command))
		return;
	if (rtu_await(request, RESTART_WAIT, false) == ANSWER_ERROR) {
		request_end(request, OUTCOME_REFUSED, _("The RTU answered ERROR."));
		return;
	}
	deferred_restarted(request->device);
	request_end(request, OUTCOME_SENT, "%s %s", _("The RTU restarts without answering."),
		    warning ? warning : "");
}

static void restart_by(struct request *request, const char *command)
{
	struct buffer settings = { 0 };
	char *warning = NULL;

	/* Nothing answers a restart, so these queries also show that an RTU is there. */
	if (!rtu_read_uarts(request))
		return;
	xreplace(&warning, rtu_uneven_warning(request->device));
	/* The journal then holds what the boot wipes. */
	if (warning && rtu_read_settings(request))
		list_settings(request, &settings);
	deferred_recall(request->site, request->device);
	if (guard_pass(request, &(struct change){ .before = settings.data, .warning = warning }))
		send_restart(request, command, warning);
	buffer_free(&settings);
	free(warning);
}

static void restart(struct request *request)
{
	restart_by(request, "AT+RESTART");
}

static void list_waiting(struct request *request)
{
	if (rtu_read_settings(request))
		deferred_answer(request);
}

static void trigger(struct request *request)
{
	if (guard_pass(request, &(struct change){ 0 }) &&
	    rtu_write(request, request->action->code ? "AT+TESTREPORT" : "AT+TESTRD",
		      _("It is not on this build.")))
		request_end(request, OUTCOME_ACCEPTED, "OK");
}

static char *raw_line(const struct request *request)
{
	struct buffer line = { 0 };

	LIST_EACH (&request->args, const struct argument, arg)
		buffer_join(&line, " ", arg->text);
	return buffer_take(&line);
}

static bool check_raw(struct request *request, struct error *err)
{
	char *line = raw_line(request);
	bool good = at_is_safe(line) && !strncasecmp(line, "AT", 2);
	bool fits = strlen(line) + strlen("\r\n") <= AT_COMMAND_MAX;

	free(line);
	if (!fits)
		return fail(err, ERR_RANGE, _("The RTU takes lines of at most %d bytes"),
			    AT_COMMAND_MAX);
	return good ||
	       fail(err, ERR_RANGE,
		    _("text must be one ASCII line that starts with AT, such as AT+CYCLE?"));
}

/* A setting is read before and after, which shows what now waits for a restart or is uneven. */
static void send_raw(struct request *request, const char *text, const struct at_line *line)
{
	struct at_name name = rtu_point_name(line->uart, line->uart ? "modbus" : line->name);
	bool setting = line->form == '=' && kind_point(&rtu_kind, name.text)->flags & POINT_SETTING;

	if (setting && !rtu_read(request, name.text))
		return;
	deferred_recall(request->site, request->device);
	if (!guard_pass(request, &(struct change){ 0 }) || !rtu_send(request, text))
		return;
	enum answer answer = rtu_await(request, FOREVER, true);

	if (answer && setting)
		rtu_read(request, name.text);
	const char *warning = rtu_uneven_warning(request->device);

	if (answer == ANSWER_OK)
		request_end(request, OUTCOME_ACCEPTED, "OK%s%s", warning ? ". " : "",
			    warning ? warning : "");
	else if (answer == ANSWER_ERROR)
		request_end(request, OUTCOME_REFUSED, _("The RTU answered ERROR."));
}

static void raw(struct request *request)
{
	char *text = raw_line(request);
	struct at_line line;

	at_parse(&line, (const uint8_t *)text, strlen(text));
	if (!strcmp(line.name, "restart"))
		restart_by(request, text);
	else
		send_raw(request, text, &line);
	free(text);
}

const struct action_def rtu_actions[] = {
	{ .name = "history",
	  .help = N_("Read the last N stored records, newest first; 10 by default"),
	  .args = { { .name = "n", .spec = { SPEC_INTEGER, 1, MOST_RECORDS }, .optional = true } },
	  .risk = RISK_QUERY,
	  .run = history },
	WAITING_ACTION(list_waiting),
	{ .name = "modbus",
	  .help = N_(
		  "Load a UART's Modbus table from a register map, or a file of name, address and length"),
	  .args = { { .name = "uart", .spec = { SPEC_INTEGER, 1, AT_UARTS } },
		    { .name = "file", .spec.type = SPEC_FILE },
		    { "points", .optional = true, .keyed = true },
		    { "unit", { SPEC_INTEGER, 1, 255 }, .optional = true, .keyed = true },
		    { "sheet", .optional = true, .keyed = true },
		    { "addressing",
		      { SPEC_WORD, .words = register_addressings },
		      .optional = true,
		      .keyed = true },
		    { "radix",
		      { SPEC_WORD, .words = register_radixes },
		      .optional = true,
		      .keyed = true },
		    { "types", .optional = true, .keyed = true } },
	  .risk = RISK_CONTROL,
	  .check = rtu_check_modbus,
	  .run = rtu_load_modbus },
	{ .name = "sample",
	  .help = N_("Take a sample now, on builds that can"),
	  .risk = RISK_CONTROL,
	  .run = trigger },
	{ .name = "report",
	  .help = N_("Publish a report now, on builds that can"),
	  .risk = RISK_CONTROL,
	  .code = 1,
	  .run = trigger },
	{ .name = "clear-history",
	  .help = N_("Erase the stored records"),
	  .warning = N_("Records that the platform has not yet received are lost too."),
	  .risk = RISK_DISRUPTIVE,
	  .run = clear_history },
	{ .name = "factory-reset",
	  .help = N_("Put every setting back to its default"),
	  .warning = N_(
		  "The RTU loses its identity, its broker's address and its Modbus tables. Take a snapshot first."),
	  .risk = RISK_DISRUPTIVE,
	  .run = factory_reset },
	{ .name = "restart",
	  .help = N_("Restart the RTU"),
	  .risk = RISK_DISRUPTIVE,
	  .run = restart },
	{ .name = "raw",
	  .help = N_("Send one AT line, and show the answer"),
	  .args = { { .name = "text", .spec.type = SPEC_TEXT, .repeats = true } },
	  .risk = RISK_DISRUPTIVE,
	  .check = check_raw,
	  .run = raw },
	{ 0 },
};
