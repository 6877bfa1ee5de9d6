/* `units`: who is on a bus, and at which speed. */
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/modbus/private.h"
#include "backend/link/serial.h"
#include "backend/link/serial_line.h"

enum {
	LAST_SERIAL_UNIT = 247,
	GLANCE = 100, /* ms; a slower unit shows itself by its late reply, and is asked again */
	FEW = 4,      /* units that may each have the whole answer_time */
};

struct scan {
	struct request *request;
	int first, last;
	const struct serial_line *line; /* while speeds are tried */
	int found;
	bool everyone;
};

static const struct finding_def finding_everyone = {
	"every-unit", N_("It ignores the unit, so any will do. It must not share a serial bus."),
	true
};

static const int speeds[] = { 9600, 19200, 4800, 38400, 115200, 57600, 2400, 1200 };

static bool tries_speeds(const struct request *request)
{
	const struct argument *speeds_on = request_arg(request, "speeds");

	return speeds_on && speeds_on->value.number != 0;
}

static bool read_range(struct scan *scan, struct error *err)
{
	const struct device *device = scan->request->device;
	bool rtu = modbus_is_rtu(device->link);

	scan->first = rtu;
	scan->last = rtu ? LAST_SERIAL_UNIT : MODBUS_UNITS - 1;
	if (tries_speeds(scan->request))
		scan->first = scan->last = ((const struct modbus_unit *)device->state)->number;
	if (!modbus_range(scan->request, MODBUS_UNITS - 1, &scan->first, &scan->last, err))
		return false;
	scan->first = MAX(scan->first, rtu);
	return true;
}

bool modbus_check_units(struct request *request, struct error *err)
{
	if (tries_speeds(request) && strcmp(request->device->link->scheme->transport, "serial"))
		return fail(err, ERR_USAGE, _("speeds can be tried only on a local serial port"));
	if (tries_speeds(request))
		request->risk = RISK_DISRUPTIVE;
	return read_range(&(struct scan){ .request = request }, err);
}

static bool answers(const struct scan *scan, int unit, int64_t patience)
{
	struct request *request = scan->request;
	struct asking asking = { unit, .span = modbus_probe(request->device),
				 .patience = patience };

	/* The bus's own units keep their polls, but not at a speed that is only on trial. */
	if (!scan->line)
		request_pause(request, 0);
	enum result result = modbus_exchange(request, &asking);

	return result == RESULT_ANSWERED || result == RESULT_EXCEPTION;
}

/* Nobody gives two devices just these numbers. */
static bool answers_everyone(const struct scan *scan, int unit)
{
	int64_t patience = GLANCE + 2 * (loop_now(scan->request->site->loop) -
					 modbus_bus_of(scan->request->device->link)->last.time);

	return answers(scan, unit == 211 ? 210 : 211, patience) &&
	       answers(scan, unit == 173 ? 172 : 173, patience);
}

static void add_unit(struct scan *scan, int unit)
{
	struct request *request = scan->request;
	const struct exchange *last = &modbus_bus_of(request->device->link)->last;
	cJSON *row = cJSON_CreateObject();

	cJSON_AddNumberToObject(row, "unit", unit);
	cJSON_AddNumberToObject(row, "ms", (double)(loop_now(request->site->loop) - last->time));
	if (last->exception)
		cJSON_AddNumberToObject(row, "exception", last->exception);
	if (scan->line) {
		cJSON_AddNumberToObject(row, "baud", scan->line->baud);
		cJSON_AddStringToObject(row, "parity",
					scan->line->parity == 'N'   ? "none"
					: scan->line->parity == 'E' ? "even"
								    : "odd");
	}
	scan->everyone = !scan->found++ && answers_everyone(scan, unit);
	if (scan->everyone)
		cJSON_AddTrueToObject(row, "every_unit");
	request_row(request, row);
}

static bool goes_on(const struct scan *scan)
{
	return request_alive(scan->request) && !scan->everyone;
}

static void scan_units(struct scan *scan)
{
	struct request *request = scan->request;
	const struct modbus_bus *bus = modbus_bus_of(request->device->link);
	int64_t patience = scan->last - scan->first < FEW ? 0 : GLANCE;
	int64_t began = loop_now(request->site->loop);
	bool listed[MODBUS_UNITS] = { false };

	for (int unit = scan->first; unit <= scan->last && goes_on(scan); unit++) {
		if (!scan->line)
			request_progress(request,
					 (double)(unit - scan->first) /
						 (scan->last - scan->first + 1),
					 _("Asking unit %d"), unit);
		listed[unit] = answers(scan, unit, patience);
		if (listed[unit])
			add_unit(scan, unit);
	}
	int64_t end = bus->last.deadline;

	while (patience && bus->last.open && goes_on(scan) && loop_now(request->site->loop) < end)
		request_receive(request, end - loop_now(request->site->loop));
	for (int unit = scan->first; unit <= scan->last && goes_on(scan); unit++)
		if (!listed[unit] && bus->heard[unit] > began && answers(scan, unit, 0))
			add_unit(scan, unit);
}

/* What was asked at one speed cannot be answered at another, so no unit stays in doubt. */
static bool retune(struct link *link, const struct serial_line *line)
{
	struct modbus_bus *bus = modbus_bus_of(link);

	bus->trial_baud = line->baud;
	bus->last.open = false;
	memset(bus->doubted, 0, sizeof bus->doubted);
	return serial_retune(link, line);
}

/* The port's own setting comes first. */
static void scan_speeds(struct scan *scan)
{
	struct link *link = scan->request->device->link;
	struct serial_line own = serial_line_of(&link->options), line = own;
	size_t trials = 3 * COUNT(speeds);

	scan->line = &line;
	modbus_bus_of(link)->trial_baud = own.baud;
	scan_units(scan);
	for (size_t i = 0; i < trials && !scan->found && goes_on(scan); i++) {
		line = (struct serial_line){ speeds[i % COUNT(speeds)], 8, 1,
					     "NEO"[i / COUNT(speeds)] };
		request_progress(scan->request, (double)i / (double)trials,
				 _("Trying %d baud, 8%c1"), line.baud, line.parity);
		if ((line.baud != own.baud || line.parity != own.parity) && retune(link, &line))
			scan_units(scan);
	}
	scan->line = NULL;
	modbus_bus_of(link)->trial_baud = 0;
	if (!serial_retune(link, &own))
		link_failed(link, STEP_CONNECT,
			    _("%s did not return to its speed, and is opened again."), link->host);
}

void modbus_units(struct request *request)
{
	struct scan scan = { .request = request };

	read_range(&scan, NULL);
	if (!modbus_may_talk(request))
		return;
	if (!tries_speeds(request))
		scan_units(&scan);
	else if (
		guard_pass(
			request,
			&(struct change){
				.warning = _(
					"Every device on the bus hears noise meanwhile, and none is polled. The port is restored afterwards.") }))
		scan_speeds(&scan);
	if (!request_alive(request))
		return;
	if (scan.everyone) {
		finding_raise(request->device, &finding_everyone,
			      _("one device answers to every unit"));
		request_end(request, OUTCOME_ANSWERED, _("one device answers to every unit"));
	} else if (scan.found) {
		request_answered(request);
	} else {
		request_end(request, OUTCOME_UNKNOWN, _("no unit of %d..%d answers"), scan.first,
			    scan.last);
	}
}
