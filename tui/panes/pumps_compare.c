/* compare: an instrument's own values beside those that an RTU reports for it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/modbus/modbus.h"
#include "backend/drivers/pump/at.h"
#include "backend/drivers/pump/modbus.h"
#include "backend/drivers/pump/pump.h"
#include "tui/commands/command.h"

struct pair {
	char *variable, *point;
};

struct comparison {
	struct call *call;
	struct device *rtu, *instrument;
	struct list pairs;
};

static void pair_free(void *item)
{
	struct pair *pair = item;

	free(pair->variable);
	free(pair->point);
	free(pair);
}

static void pair_add(struct comparison *comparison, const char *variable, const char *point)
{
	LIST_EACH (&comparison->pairs, const struct pair, pair)
		if (!strcmp(pair->variable, variable))
			return;
	list_add(&comparison->pairs,
		 xmemdup(&(struct pair){ xstrdup(variable), xstrdup(point) }, sizeof(struct pair)));
}

static void pair_by_name(struct comparison *comparison)
{
	const struct register_map *map = modbus_map(comparison->instrument);
	struct list names = { 0 };

	if (!map)
		return;
	register_short_names(map, MODBUS_NAME, &names);
	for (size_t i = 0; i < names.count; i++) {
		const struct register_point *point = map->points.items[i];
		const struct register_point *own = modbus_named_at(
			comparison->instrument, point->place.table, point->place.address);

		if (own && own->slave == point->slave &&
		    point_find(comparison->rtu, names.items[i]))
			pair_add(comparison, names.items[i], point->name);
	}
	list_free(&names, free);
}

/* A variable's own slave or function; on builds without those, its UART's. */
static int cell_of(struct device *rtu, int uart, const cJSON *row, enum modbus_column column)
{
	char *name = xformat("%s.%s", modbus_listing(uart), modbus_lists[column]);
	const struct point *point = point_good(rtu, name);
	int number = point ? (int)point->value.number : 0;

	free(name);
	json_integer(json_get(row, modbus_heading(column)), &number);
	return number;
}

static void pair_by_place(struct comparison *comparison, int uart, const cJSON *row)
{
	struct device *instrument = comparison->instrument;
	int table = cell_of(comparison->rtu, uart, row, MODBUS_FUNCTIONS) == 4 ? REGISTERS_INPUT
									       : REGISTERS_HOLDING;
	struct register_place place = { table, (int)strtol(json_string(row, "address"), NULL, 16) };
	const struct register_point *named = modbus_named_at(instrument, table, place.address);
	struct buffer spelt = { 0 };
	int length = 0;

	if (cell_of(comparison->rtu, uart, row, MODBUS_SLAVES) !=
	    (int)options_number(&instrument->options, "unit"))
		return;
	if (json_integer(json_get(row, "length"), &length) && length == 1)
		register_name_format(&spelt, &place);
	pair_add(comparison, json_string(row, "name"),
		 named && !register_bits(&named->place) ? named->name : buffer_text(&spelt));
	buffer_free(&spelt);
}

static void find_pairs(struct comparison *comparison)
{
	const cJSON *row;

	pair_by_name(comparison);
	for (int uart = 1; uart <= AT_UARTS; uart++) {
		const struct listing *table = device_listing(comparison->rtu, modbus_listing(uart));
		const cJSON *rows = table ? table->rows : NULL;

		cJSON_ArrayForEach (row, rows)
			pair_by_place(comparison, uart, row);
	}
}

static int ask(struct call *call, struct device *device, const struct list *names)
{
	struct error err;
	struct request *request =
		request_new_get(device, (int)names->count, (char *const *)names->items, &err);

	if (!request)
		return call_error(call, &err);
	int status = call->site->replaying ? STATUS_OK : outcome_status(call_run(call, request));

	if (status)
		call_fail(call, status, "%s: %s", device_label(device), request->detail);
	request_free(request);
	return status;
}

static int ask_rtu(const struct comparison *comparison)
{
	struct list tables = { 0 };
	int status = ask(comparison->call, comparison->rtu, &tables);

	if (status || comparison->rtu->kind != &rtu_kind || comparison->pairs.count)
		return status;
	for (int uart = 1; uart <= AT_UARTS; uart++)
		list_add(&tables, xformat("%s.modbus", modbus_listing(uart)));
	status = ask(comparison->call, comparison->rtu, &tables);
	list_free(&tables, free);
	return status;
}

static int ask_instrument(const struct comparison *comparison)
{
	struct list names = { 0 };

	LIST_EACH (&comparison->pairs, const struct pair, pair)
		if (*pair->point)
			list_add(&names, pair->point);
	int status =
		names.count ? ask(comparison->call, comparison->instrument, &names) : STATUS_OK;

	list_free(&names, NULL);
	return status;
}

/* The RTU keeps a value as a float of 32 bits. */
static bool is_near(double a, double b)
{
	return fabs(a - b) <= 1e-6 * MAX(fabs(a), fabs(b));
}

static const char *judge(const struct point *reported, const struct point *own, int *status)
{
	*status = STATUS_UNKNOWN;
	if (!reported || !own || reported->quality != QUALITY_GOOD ||
	    own->quality != QUALITY_GOOD || reported->value.type == VALUE_NONE ||
	    own->value.type == VALUE_NONE)
		return N_("unknown");
	bool is_number = reported->value.type != VALUE_TEXT;

	*status = STATUS_OK;
	if (is_number && own->value.type != VALUE_TEXT
		    ? is_near(reported->value.number, own->value.number)
		    : value_equal(&reported->value, &own->value))
		return N_("same");
	if (is_number && own->value.has_raw && is_near(reported->value.number, own->value.raw))
		return N_("unscaled");
	*status = STATUS_FAILED;
	return N_("differs");
}

/* A value that is not current is left out. */
static cJSON *current_value(const struct point *point)
{
	return point && point->quality == QUALITY_GOOD ? value_to_json(&point->value)
						       : cJSON_CreateNull();
}

static int print_pair(const struct comparison *comparison, const struct pair *pair)
{
	const struct point *reported = point_find(comparison->rtu, pair->variable);
	const struct point *own = point_find(comparison->instrument, pair->point);
	cJSON *row = cJSON_CreateObject();
	int status;

	cJSON_AddStringToObject(row, N_("variable"), pair->variable);
	cJSON_AddItemToObject(row, N_("reported"), current_value(reported));
	cJSON_AddItemToObject(
		row, N_("age"),
		reported && reported->quality != QUALITY_NONE
			? cJSON_CreateNumber(round((double)point_age(reported) / SECOND))
			: cJSON_CreateNull());
	cJSON_AddStringToObject(row, N_("point"), pair->point);
	cJSON_AddItemToObject(row, N_("value"), current_value(own));
	cJSON_AddStringToObject(row, N_("unit"), own ? point_unit(own) : "");
	cJSON_AddStringToObject(row, N_("result"), judge(reported, own, &status));
	call_row(comparison->call, NULL, row);
	return status;
}

static int compare(struct comparison *comparison)
{
	int status = ask_rtu(comparison);

	if (!comparison->pairs.count)
		find_pairs(comparison);
	if (!comparison->pairs.count)
		return status ? status
			      : call_fail(
					comparison->call, STATUS_USAGE,
					_("No variable of %s is known to be a point of %s. Name the pairs as VARIABLE=POINT."),
					device_label(comparison->rtu),
					device_label(comparison->instrument));
	int asked = ask_instrument(comparison);

	if (asked == STATUS_USAGE)
		return asked;
	status = status ? status : asked;
	LIST_EACH (&comparison->pairs, const struct pair, pair) {
		int result = print_pair(comparison, pair);

		status = status ? status : result;
	}
	return status;
}

static struct device *one_device(struct call *call, const char *word)
{
	struct list devices = { 0 };
	bool found = call_select(call, word, false, &devices);
	struct device *device = found && devices.count == 1 ? devices.items[0] : NULL;

	if (found && !device)
		call_fail(call, STATUS_USAGE, _("%s must name one device"), word);
	list_free(&devices, NULL);
	return device;
}

static int run(struct call *call)
{
	struct comparison comparison = { call, one_device(call, call->argv[0]) };
	int status = STATUS_OK;

	comparison.instrument = comparison.rtu ? one_device(call, call->argv[1]) : NULL;
	if (!comparison.instrument)
		return STATUS_USAGE;
	if ((comparison.rtu->kind != &rtu_kind && comparison.rtu->kind != &pump_kind) ||
	    comparison.instrument->kind != &modbus_kind)
		return call_fail(call, STATUS_USAGE,
				 _("Name a pump RTU first, and then a Modbus device"));
	for (int i = 2; !status && i < call->argc; i++) {
		const char *sign = strchr(call->argv[i], '=');
		char *variable = xstrndup(call->argv[i], strcspn(call->argv[i], "="));

		if (*variable && sign && sign[1])
			pair_add(&comparison, variable, sign + 1);
		else
			status = call_fail(call, STATUS_USAGE,
					   _("write VARIABLE=POINT, not \"%s\""), call->argv[i]);
		free(variable);
	}
	status = status ? status : compare(&comparison);
	list_free(&comparison.pairs, pair_free);
	return status;
}

static void complete(struct completion *completion)
{
	if (completion->argc < 2)
		complete_devices(completion);
}

static const struct command compare_command = {
	.name = "compare",
	.usage = "RTU INSTRUMENT [VARIABLE=POINT...]",
	.help = N_("Set a Modbus instrument's own values beside what an RTU reports"),
	.example = "compare at:///dev/ttyUSB0 modbus://192.0.2.30 level=hr.0:f32",
	.group = GROUP_DEBUG,
	.least = 2,
	.most = ANY_NUMBER,
	.complete = complete,
	.run = run,
};
REGISTER(commands, compare_command);
