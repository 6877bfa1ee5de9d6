/* Polls, `get` and `read`. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/modbus/private.h"
#include "backend/site/select.h"
#include "backend/util/text.h"

#define BROWSED_FOR (5 * SECOND)
#define LONGEST_BACK_OFF (30 * SECOND)

enum {
	GLANCE = 150, /* ms that a dead unit may take from the others */
	GLANCE_GAP = 800,
	PATIENT_EVERY = 8, /* misses */
	LISTEN_STEP = 100,
};

void modbus_browse(struct device *device, enum register_table table, int first, int count)
{
	struct modbus_unit *unit = device->state;

	unit->window = (struct span){ table, first, MIN(count, REGISTER_ADDRESSES - first) };
	unit->window_until = loop_now(device->site->loop) + BROWSED_FOR;
}

struct span modbus_probe(const struct device *device)
{
	const struct modbus_unit *unit = device->state;

	if (unit->witness.count)
		return unit->witness;
	LIST_EACH (modbus_mapped(device), const struct register_point, point)
		if (point->access != ACCESS_WRITE)
			return modbus_span_of(&point->place);
	return (struct span){ REGISTERS_HOLDING, 0, 1 };
}

static void add_scope(struct reading *reading, enum scope scope)
{
	const struct device *device = reading->request->device;
	const struct modbus_unit *unit = device->state;

	LIST_EACH (modbus_mapped(device), const struct register_point, point)
		if (point->access != ACCESS_WRITE &&
		    (scope == SCOPE_ALL || point->setting == (scope == SCOPE_SETTINGS)))
			reading_add(reading, modbus_span_of(&point->place));
	if (scope != SCOPE_SETTINGS)
		LIST_EACH (&unit->asked, const struct register_point, point)
			reading_add(reading, modbus_span_of(&point->place));
}

/* Settings are polled too, since a keypad may change them. */
static void add_polled(struct reading *reading)
{
	struct device *device = reading->request->device;
	const struct modbus_unit *unit = device->state;

	LIST_EACH (&device->site->rules, const struct alarm_rule, rule)
		if (modbus_spelt_point(rule->point) && device_matches(device, rule->device))
			modbus_want(device, rule->point);
	add_scope(reading, SCOPE_ALL);
	if (loop_now(device->site->loop) < unit->window_until)
		reading_add_each(reading, unit->window);
}

/* A unit that missed gets one short read. Its spans take turns, since one may be a silent hole. */
static enum result glance(const struct reading *reading)
{
	const struct device *device = reading->request->device;
	const struct modbus_unit *unit = device->state;
	bool patient = device->link->devices.count == 1 || unit->misses % PATIENT_EVERY == 0 ||
		       modbus_bus_of(device->link)->heard[unit->number] >= unit->missed;
	struct asking asking = { unit->number, .span = modbus_probe(device),
				 .patience = patient ? 0 : GLANCE + 2 * unit->delay };

	if (reading->count && unit->misses % 2 == 0)
		asking.span = reading->spans[reading->count - 1 -
					     (size_t)(unit->misses / 2 - 1) % reading->count];
	return modbus_exchange(reading->request, &asking);
}

static void back_off(struct device *device, int64_t asked)
{
	struct modbus_unit *unit = device->state;
	int64_t wait = SECOND * ((1 << MIN(unit->misses, 8)) - 1);

	unit->misses++;
	unit->missed = asked + 1;
	unit->retry = asked + (device->link->devices.count == 1 ? 0 : MIN(wait, LONGEST_BACK_OFF));
}

static bool is_resting(const struct device *device)
{
	const struct modbus_unit *unit = device->state;
	int64_t now = loop_now(device->site->loop);
	const struct modbus_bus *bus = modbus_bus_of(device->link);

	if (bus->trial_baud || now < modbus_doubted(device->link, unit->number))
		return true;
	if (!unit->misses || bus->heard[unit->number] >= unit->missed)
		return false;
	/* Dead units take turns, so that their waits do not add up within one period. */
	return now < unit->retry ||
	       (device->link->devices.count > 1 && now < bus->glanced + GLANCE_GAP &&
		now < unit->retry + LONGEST_BACK_OFF);
}

/* A single command sends only what it needs: the bus may be another master's. */
static bool is_watched(const struct device *device)
{
	return device->site->monitoring || device->wanted_until > loop_now(device->site->loop);
}

void modbus_poll(struct request *request)
{
	struct device *device = request->device;
	struct modbus_unit *unit = device->state;
	struct reading reading = { .request = request };
	enum result result = RESULT_ANSWERED;

	add_polled(&reading);
	if (!is_watched(device) || is_resting(device) || !modbus_may_talk(request)) {
		request_answered(request);
		free(reading.spans);
		return;
	}
	int64_t asked = loop_now(device->site->loop);

	if (unit->misses) {
		modbus_bus_of(device->link)->glanced = asked;
		result = glance(&reading);
		reading.alive = result == RESULT_ANSWERED || result == RESULT_EXCEPTION;
	}
	if (!unit->misses || reading.alive)
		reading_run(&reading);
	/* With nothing to read, it is still asked whether it is there. */
	if (!unit->misses && !reading.alive && request_alive(request)) {
		result = modbus_ask(request, modbus_probe(device));
		reading.alive = result == RESULT_ANSWERED || result == RESULT_EXCEPTION;
	}
	if (reading.alive && request->outcome != OUTCOME_UNKNOWN) {
		unit->misses = 0;
		request_answered(request);
	} else if (request->asked) {
		modbus_give_up(request, result == RESULT_ANSWERED ? RESULT_OVER : result);
		back_off(device, reading.alive ? loop_now(device->site->loop) : asked);
	}
	free(reading.spans);
}

static bool has_overheard(struct request *request)
{
	LIST_EACH (&request->args, const struct argument, argument) {
		const struct point *point = point_find(request->device, argument->name);

		if (!point || point->serial <= request->serial)
			return false;
	}
	LIST_EACH (&request->device->points, const struct point, point)
		if (point->serial > request->serial)
			return true;
	return false;
}

static void overhear(struct request *request)
{
	while (!has_overheard(request) && request_pause(request, LISTEN_STEP))
		;
	if (has_overheard(request))
		request_answered(request);
	else if (!request_time_left(request))
		request_end(request, OUTCOME_UNKNOWN,
			    _("no other master read that in time, and --passive asks nothing"));
}

static void conclude(const struct reading *reading)
{
	struct request *request = reading->request;

	if (reading->failed == reading->count && reading->exception)
		modbus_refused(request, reading->exception);
	else if (modbus_bus_of(request->device->link)->echoes)
		request_end(request, OUTCOME_ANSWERED, "%s",
			    request->client ? "" : _("The adapter echoes each request."));
	else
		request_answered(request);
}

void modbus_get(struct request *request)
{
	struct device *device = request->device;
	struct reading reading = { .request = request, .insists = request->args.count > 0 };

	LIST_EACH (&request->args, const struct argument, argument) {
		const struct register_point *point = modbus_want(device, argument->name);

		if (point)
			reading_add(&reading, modbus_span_of(&point->place));
	}
	if (!request->args.count)
		add_scope(&reading, request->scope);
	if (modbus_only_listens(device)) {
		overhear(request);
	} else if (!reading.count && request->scope == SCOPE_SETTINGS) {
		enum result result = modbus_ask(request, modbus_probe(device));

		modbus_give_up(request, result == RESULT_ANSWERED || result == RESULT_EXCEPTION
						? RESULT_OVER
						: result);
		if (result != RESULT_OVER)
			request_answered(request);
	} else {
		if (!reading.count && !modbus_map(device))
			modbus_want(device, "hr.0");
		if (!reading.count)
			reading_add(&reading, modbus_map(device) ? modbus_probe(device)
								 : (struct span){ .count = 1 });
		if (reading_run(&reading))
			conclude(&reading);
	}
	free(reading.spans);
}

static struct span span_asked(const struct request *request)
{
	return (struct span){ (int)request_arg(request, "table")->value.raw,
			      (int)request_arg(request, "first")->value.number,
			      (int)request_arg(request, "count")->value.number };
}

bool modbus_check_read(struct request *request, struct error *err)
{
	struct span span = span_asked(request);

	return span.first + span.count <= REGISTER_ADDRESSES ||
	       fail(err, ERR_RANGE, _("the last address is %d"), REGISTER_ADDRESSES - 1);
}

static void add_row(struct request *request, const struct register_place *place)
{
	cJSON *row = cJSON_CreateObject();
	uint16_t word;

	json_printf(row, "point", "%s.%d", register_tables[place->table].word, place->address);
	cJSON_AddNumberToObject(row, "address", place->address);
	json_printf(row, "manual", "%05d", register_manual_number(place->table, place->address));
	if (!modbus_words(request->device, place, request->started, &word) ||
	    modbus_cell_at(request->device, place->table, place->address)->hole == 1) {
		cJSON_AddNullToObject(row, "value");
	} else if (register_table_has_bits(place->table)) {
		cJSON_AddBoolToObject(row, "value", word);
	} else {
		cJSON_AddNumberToObject(row, "value", word);
		json_printf(row, "hex", "0x%04X", word);
		cJSON_AddNumberToObject(row, "signed", (int16_t)word);
	}
	request_row(request, row);
}

void modbus_read(struct request *request)
{
	struct reading reading = { .request = request, .insists = true };
	struct span span = span_asked(request);

	reading_add_each(&reading, span);
	if (reading_run(&reading)) {
		for (int i = 0; reading.failed < reading.count && i < span.count; i++)
			add_row(request, &(struct register_place){ span.table, span.first + i });
		if (reading.failed == reading.count && !reading.exception)
			modbus_give_up(request, RESULT_SILENT);
		conclude(&reading);
	}
	free(reading.spans);
}

bool modbus_range(const struct request *request, int most, int *first, int *last, struct error *err)
{
	const struct argument *range = request_arg(request, "range");
	struct spec spec = { SPEC_INTEGER, 0, most };
	struct value from, to;

	if (!range)
		return true;
	const char *dots = strstr(range->text, "..");
	char *front =
		xstrndup(range->text, dots ? (size_t)(dots - range->text) : strlen(range->text));
	bool good = spec_parse(&spec, "range", front, &from, NULL) &&
		    spec_parse(&spec, "range", dots ? dots + 2 : front, &to, NULL) &&
		    from.number <= to.number;

	free(front);
	if (!good)
		return fail(err, ERR_RANGE, _("a range is FIRST..LAST within 0..%d, not \"%s\""),
			    most, range->text);
	*first = (int)from.number;
	*last = (int)to.number;
	return true;
}
