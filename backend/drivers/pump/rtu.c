/* The tables of the RTU on its AT port. A point's name is its AT name in lower case. */
#include "backend/drivers/pump/rtu.h"

#include <strings.h>

#define SETTING (POINT_WRITABLE | POINT_SETTING)
#define IDENTITY (SETTING | POINT_ADDRESS | POINT_DISRUPTIVE)
#define LIST (POINT_WRITABLE | POINT_EXTRA)

#define POINT(key, text, form, traits, ...) \
	{ \
		.name = (key), .label = (text), .code = (form), .flags = (traits), \
		.group = "settings", __VA_ARGS__ \
	}
#define UART(key, text, form, traits, ...) \
	POINT("uart#." key, text, form, traits, .first = 1, .last = AT_UARTS, __VA_ARGS__)
#define WHOLE(least, most) .spec = { SPEC_INTEGER, (least), (most) }
#define TEXT(most) .spec = { SPEC_TEXT, 0, (most) }

static const struct point_def points[] = {
	TELEMETRY_POINTS,
	POINT("clientid", N_("Client number"), FORM_CLIENT_ID, IDENTITY, TEXT(10)),
	POINT("aip", N_("Channel A address"), FORM_ADDRESS, IDENTITY, TEXT(0)),
	POINT("aport", N_("Channel A port"), FORM_NUMBER, IDENTITY, WHOLE(0, 65535)),
	POINT("bip", N_("Channel B address"), FORM_ADDRESS, IDENTITY, TEXT(0)),
	POINT("bport", N_("Channel B port"), FORM_NUMBER, IDENTITY, WHOLE(0, 65535)),
	POINT("acquisition", N_("Acquisition period"), FORM_NUMBER, SETTING, WHOLE(1, 30),
	      .unit = "min"),
	POINT("cycle", N_("Publishing period"), FORM_NUMBER, SETTING, WHOLE(1, 180), .unit = "min"),
	POINT("sensorhver", N_("Hardware version"), FORM_TEXT | ASKED_BARE, POINT_VERSION, TEXT(0)),
	POINT("sensorsver", N_("Firmware version"), FORM_TEXT | ASKED_BARE, POINT_VERSION, TEXT(0)),
	POINT("rssi", N_("Signal strength"), FORM_NUMBER | ASKED_BARE, 0, WHOLE(0, 0),
	      .unit = "dB"),

	UART("baudrate", N_("Baud rate"), FORM_NUMBER, SETTING, WHOLE(300, 921600)),
	UART("wordlength", N_("Data bits"), FORM_NUMBER, SETTING, WHOLE(5, 8)),
	/* The firmware documents 1 and 2 as odd and even, and applies them the other way round. */
	UART("parity", N_("Parity (0 is none)"), FORM_NUMBER, SETTING, WHOLE(0, 2)),
	UART("stopbits", N_("Stop bits"), FORM_NUMBER, SETTING, WHOLE(1, 2)),
	UART("slaveraddr", N_("Slave address"), FORM_COLUMN, SETTING, TEXT(0)),
	UART("function", N_("Function code"), FORM_COLUMN, SETTING, TEXT(0)),
	UART("modbus", N_("Modbus table"), FORM_TABLE, SETTING, TEXT(0)),
	UART("type", N_("Type codes"), FORM_COLUMN, SETTING, TEXT(0)),
	UART("delay", N_("Delays"), FORM_COLUMN, SETTING, TEXT(0)),
	UART("variablecnt", N_("Number of variables"), FORM_LIST, LIST, WHOLE(0, MODBUS_ROWS)),
	UART("variable", N_("Variable names"), FORM_LIST, LIST, TEXT(0)),
	UART("startaddr", N_("Start addresses"), FORM_LIST, LIST, TEXT(0)),
	UART("length", N_("Register counts"), FORM_LIST, LIST, TEXT(0)),

	POINT("productkey", N_("Product key"), FORM_TEXT | SOME_BUILDS, IDENTITY, TEXT(32)),
	POINT("devicecode", N_("Device code"), FORM_TEXT | SOME_BUILDS, IDENTITY, TEXT(32)),
	POINT("itemid", N_("Item id"), FORM_TEXT | SOME_BUILDS, IDENTITY, TEXT(32)),
	POINT("datetime", N_("RTU clock"), FORM_TEXT | SOME_BUILDS, POINT_EXTRA, TEXT(0)),
	POINT("historydatanum", N_("Stored records"), FORM_NUMBER | SOME_BUILDS, POINT_EXTRA,
	      WHOLE(0, 0)),
	{ 0 },
};

static void init(struct device *device)
{
	struct rtu *rtu = device->state;

	telemetry_init(&rtu->telemetry, device);
	rtu->record = -1;
}

/* Another RTU may be on the cable when it comes back. */
static void lost(struct device *device)
{
	struct rtu *rtu = device->state;

	for (int i = 0; i < AT_UARTS; i++)
		cJSON_Delete(rtu->uarts[i]);
	cJSON_Delete(rtu->hearing);
	*rtu = (struct rtu){ .telemetry = rtu->telemetry, .record = -1 };
}

static void summary(struct device *device, struct buffer *out)
{
	const struct rtu *rtu = device->state;

	if (rtu->silences)
		buffer_add_text(out, _("no answer"));
	else
		telemetry_summary(device, out);
}

const struct kind rtu_kind = {
	.name = "rtu",
	.label = N_("Pump RTU on a serial port"),
	.points = points,
	.other_points = &variable_point,
	.actions = rtu_actions,
	.tile = &pump_tile,
	.silence_hint = N_(
		"Check the RTU's power, that TX and RX are crossed, and the option baud. An RTU that was sent an ESC byte answers nothing until it is restarted."),
	.poll_period = 10 * SECOND,
	.state_size = sizeof(struct rtu),
	.init = init,
	.release = lost,
	.lost = lost,
	.summary = summary,
	.poll = rtu_poll,
	.get = rtu_get,
	.check_set = rtu_check_set,
	.set = rtu_set,
};

static size_t split(struct link *link UNUSED, const uint8_t *data, size_t length, bool quiet)
{
	return at_split(data, length, quiet);
}

static bool is_request(const uint8_t *data, size_t length)
{
	return length >= 2 && !strncasecmp((const char *)data, "AT", 2);
}

static const struct scheme schemes[] = {
	{ "at", "serial", 0, &rtu_kind, "at:///dev/ttyUSB0[?baud=115200]" },
	{ "at+tcp", "tcp", 0, &rtu_kind, "at+tcp://HOST:PORT" },
	{ 0 },
};

const struct driver rtu_driver = {
	.name = "at",
	.kinds = (const struct kind *const[]){ &rtu_kind, NULL },
	.schemes = schemes,
	.welcome = { "at:///dev/ttyUSB0", N_("a pump RTU's serial port") },
	.split = split,
	.quiet_time = 2 * SECOND,
	.is_request = is_request,
	.claim = rtu_claim,
	.receive = rtu_receive,
	.describe = rtu_describe,
};
REGISTER(drivers, rtu_driver);
