/* Modbus TCP, RTU, and RTU over TCP: the driver's tables. */
#include "backend/drivers/modbus/private.h"

enum {
	QUIET_TIME = 150, /* ms; a USB adapter may hold bytes back for a part of that */
	MOST_READ = 10000,
};

static void init(struct device *device)
{
	((struct modbus_unit *)device->state)->number =
		(int)options_number(&device->options, "unit");
	modbus_tell_notes(device);
}

static void release(struct device *device)
{
	modbus_forget_asked(device);
	modbus_forget_cells(device);
}

static void unit_lost(struct device *device)
{
	((struct modbus_unit *)device->state)->misses = 0;
}

/* A serial server may still pass on a late reply, so an open request stays in doubt. */
static void bus_lost(struct device *device)
{
	struct modbus_bus *bus = device->state;

	bus->doubted[bus->last.message.unit] = modbus_doubted(device->link, bus->last.message.unit);
	bus->last.open = bus->spoken = false;
	bus->unasked = bus->leftover = 0;
}

/* The first point of a map is as a rule the one that the instrument is for. */
static void summary(struct device *device, struct buffer *out)
{
	LIST_EACH (modbus_mapped(device), const struct register_point, mapped) {
		const struct point *point = point_good(device, mapped->name);

		if (!point)
			break;
		value_format(out, &point->value);
		buffer_printf(out, "%s%s", *point_unit(point) ? " " : "", point_unit(point));
		return;
	}
	buffer_add_text(out, _("online"));
}

/* The shell shows no findings, so a reading of the whole map carries them. */
static void get(struct request *request)
{
	modbus_get(request);
	if (request->outcome == OUTCOME_ANSWERED && request->client && !request->args.count &&
	    request->scope != SCOPE_SETTINGS)
		modbus_add_notes(request);
}

static const struct action_def actions[] = {
	{ .name = "read",
	  .help = N_("Read a run of registers or bits, from a wire address"),
	  .args = { { "table", { SPEC_WORD, .words = register_tables } },
		    { "first", { SPEC_INTEGER, 0, REGISTER_ADDRESSES - 1 } },
		    { "count", { SPEC_INTEGER, 1, MOST_READ } } },
	  .check = modbus_check_read,
	  .run = modbus_read },
	{ .name = "map",
	  .help = N_("List the points as they were read from the map, and its remarks"),
	  .flags = ACTION_LOCAL,
	  .run = modbus_list_map },
	{ .name = "find",
	  .help = N_("Find the register, type, order and scale that hold a displayed value"),
	  .args = { { "value", { SPEC_TEXT, 1, 40 } }, { "range", .optional = true } },
	  .timeout = 5 * MINUTE,
	  .check = modbus_check_find,
	  .run = modbus_find },
	{ .name = "units",
	  .help = N_("Find who is on the bus; speeds=on tries the usual speeds and parities"),
	  .args = { { "range", .optional = true },
		    { "speeds", { SPEC_BOOL }, .optional = true, .keyed = true } },
	  .timeout = 30 * MINUTE,
	  .check = modbus_check_units,
	  .run = modbus_units },
	{ 0 },
};

static const struct tile_def tile = { .title = N_("Instruments") };

static const struct kind bus_kind = {
	.name = "modbus-bus",
	.label = N_("Modbus line"),
	.state_size = sizeof(struct modbus_bus),
	.lost = bus_lost,
};

const struct kind modbus_kind = {
	.name = "modbus",
	.label = N_("Modbus device"),
	.points = modbus_plain_points,
	.spelt_point = modbus_spelt_point,
	.actions = actions,
	.tile = &tile,
	.silence_hint = N_("Check the unit, and on a serial bus the wires and the speed."),
	.poll_period = SECOND,
	.bus_option = "unit",
	.bus = &bus_kind,
	.load = modbus_load,
	.definition = modbus_definition,
	.state_size = sizeof(struct modbus_unit),
	.init = init,
	.release = release,
	.lost = unit_lost,
	.summary = summary,
	.poll = modbus_poll,
	.get = get,
	.check_set = modbus_check_set,
	.set = modbus_set,
};

static const struct scheme schemes[] = {
	{ "modbus", "tcp", 502, &modbus_kind, "modbus://HOST[:502]" },
	{ "modbus-rtu", "serial", 0, &modbus_kind, "modbus-rtu:///dev/ttyUSB0?baud=9600" },
	{ "modbus-rtu+tcp", "tcp", 0, &modbus_kind, "modbus-rtu+tcp://HOST:PORT" },
	{ 0 },
};

static const struct word factors[] = { { 0, "multiply" }, { 1, "divide" }, { 0 } };
static const struct word writes[] = { { FUNCTION_WRITE_REGISTER, "6" },
				      { FUNCTION_WRITE_REGISTERS, "16" },
				      { 0 } };

static const struct option_def options[] = {
	{ "unit", N_("The Modbus unit; devices that differ only in it share one link"),
	  .spec = { SPEC_INTEGER, 0, MODBUS_UNITS - 1 }, .fallback = "1", .per_device = true },
	{ "map", N_("A register map, as .csv or .xlsx"), .spec = { SPEC_FILE },
	  .per_device = true },
	{ "sheet", N_("The sheet of the map"), .per_device = true },
	{ "addressing", N_("Whether the map counts from 0, from 1, or as 40001"),
	  .spec = { SPEC_WORD, .words = register_addressings }, .per_device = true },
	{ "radix", N_("Whether the map's plain addresses are decimal or hexadecimal"),
	  .spec = { SPEC_WORD, .words = register_radixes }, .per_device = true },
	{ "factor", N_("Whether the map's scale factors multiply or divide"),
	  .spec = { SPEC_WORD, .words = factors }, .per_device = true },
	{ "types", N_("What the map's private type codes mean, as 0x41:i32,0x20:u16"),
	  .per_device = true },
	{ "order", N_("The word order of points that state none"),
	  .spec = { SPEC_WORD, .words = register_orders }, .fallback = "abcd", .per_device = true },
	{ "block", N_("The most registers in one request"),
	  .spec = { SPEC_INTEGER, 1, MODBUS_MOST_REGISTERS }, .fallback = "125",
	  .per_device = true },
	{ "write", N_("The function that writes one register; with 16, coils take 15"),
	  .spec = { SPEC_WORD, .words = writes }, .fallback = "6", .per_device = true },
	{ "answer_time", N_("Seconds that a Modbus device may take, beside the time on the wire"),
	  .spec = { SPEC_DURATION, 0.01, 60 }, .fallback = "1", .per_device = true },
	{ "listen",
	  N_("Seconds of listening for another master before the first request on a serial bus"),
	  .spec = { SPEC_DURATION, 0, 3600 }, .fallback = "2" },
	{ 0 },
};

static const struct driver modbus_driver = {
	.name = "modbus",
	.kinds = (const struct kind *const[]){ &modbus_kind, NULL },
	.schemes = schemes,
	.options = options,
	.welcome = { "modbus://HOST", N_("a Modbus instrument") },
	.split = modbus_split,
	.quiet_time = QUIET_TIME,
	.is_request = modbus_is_request,
	.binary = true,
	.claim = modbus_claim,
	.receive = modbus_receive,
	.describe = modbus_describe,
};
REGISTER(drivers, modbus_driver);
