#include "backend/drivers/wlink/ups.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "backend/util/text.h"

enum {
	RTD_FIELDS = 10,
	QAD_FIELDS = 23,
	QAD_LOAD = 15,
	QAD_RUNTIME = 19,
	QAD_STATUS = 22,
	STATUS_DIGITS = 16,
	PHASES = 3,
};

struct fields {
	char text[32][80];
	size_t count;
	bool from_list;
};

static const struct word modes[] = {
	{ UPS_POWER_ON, "power-on", N_("starting") },
	{ UPS_STANDBY, "standby", N_("standby") },
	{ UPS_BYPASS, "bypass", N_("on bypass") },
	{ UPS_LINE, "line", N_("on mains") },
	{ UPS_BATTERY, "battery", N_("on battery") },
	{ UPS_TEST, "test", N_("testing the battery") },
	{ UPS_FAULT, "fault", N_("UPS fault") },
	{ UPS_CONVERTER, "converter", N_("converter mode") },
	{ UPS_ECO, "eco", N_("eco mode") },
	{ UPS_SHUTDOWN, "shutdown", N_("shut down") },
	{ 0 },
};

static const struct word beeper_states[] = {
	{ 0, "enabled", N_("beeper on") },
	{ 1, "muted", N_("beeper muted") },
	{ 0 },
};

static const struct word mains_states[] = {
	{ 0, "present", N_("mains present") },
	{ 1, "failed", N_("mains failed") },
	{ 0 },
};

static const struct word test_results[] = {
	{ 0, "unknown", N_("no result") },
	{ 1, "failed", N_("test failed") },
	{ 2, "passed", N_("test passed") },
	{ 0 },
};

#define READING(point, title, symbol) \
	{ \
		.name = (point), .label = (title), .unit = (symbol), .code = FROM_QAD \
	}
#define PER_PHASE(point, title, symbol) \
	{ \
		.name = (point), .label = (title), .unit = (symbol), .first = 1, .last = PHASES, \
		.code = FROM_QAD \
	}
#define RATING(point, title, symbol, flag) \
	{ \
		.name = (point), .label = (title), .unit = (symbol), .flags = (flag), \
		.code = FROM_RTD \
	}

const struct point_def wlink_points[] = {
	READING("ups.status", N_("Status"), NULL),
	{ .name = "ups.mode",
	  .label = N_("Operating mode"),
	  .spec = { .type = SPEC_WORD, .words = modes },
	  .code = FROM_QAD },
	READING("ups.status.bits", N_("Status bits"), NULL),
	{ .name = "ups.beeper.status",
	  .label = N_("Beeper"),
	  .spec = { .type = SPEC_WORD, .words = beeper_states },
	  .code = FROM_QAD },
	{ .name = "ups.test.result",
	  .label = N_("Last battery test"),
	  .spec = { .type = SPEC_WORD, .words = test_results },
	  .code = FROM_QAD },
	{ .name = "input.mains",
	  .label = N_("Mains"),
	  .spec = { .type = SPEC_WORD, .words = mains_states },
	  .code = FROM_QAD },
	READING("input.voltage", N_("Input voltage"), "V"),
	READING("input.frequency", N_("Input frequency"), "Hz"),
	READING("input.current", N_("Input current"), "A"),
	READING("input.voltage.fault", N_("Fault voltage"), "V"),
	READING("output.voltage", N_("Output voltage"), "V"),
	READING("output.frequency", N_("Output frequency"), "Hz"),
	READING("output.current", N_("Output current"), "A"),
	READING("ups.load", N_("Load"), "%"),
	READING("battery.voltage", N_("Battery voltage"), "V"),
	READING("battery.runtime", N_("Battery runtime"), "s"),
	READING("battery.charge", N_("Battery charge"), "%"),
	READING("ups.temperature", N_("Inside temperature"), "°C"),
	PER_PHASE("input.L#-N.voltage", N_("Input phase voltage"), "V"),
	PER_PHASE("input.L#.current", N_("Input phase current"), "A"),
	PER_PHASE("output.L#-N.voltage", N_("Output phase voltage"), "V"),
	PER_PHASE("output.L#.current", N_("Output phase current"), "A"),
	PER_PHASE("output.L#.power.percent", N_("Phase load"), "%"),
	RATING("ups.mfr", N_("Brand"), NULL, POINT_VERSION),
	RATING("ups.model", N_("Model"), NULL, POINT_VERSION),
	RATING("ups.firmware", N_("Version"), NULL, POINT_VERSION),
	RATING("input.voltage.nominal", N_("Rated input voltage"), "V", POINT_EXTRA),
	RATING("output.voltage.nominal", N_("Rated output voltage"), "V", POINT_EXTRA),
	RATING("output.current.nominal", N_("Rated output current"), "A", POINT_EXTRA),
	RATING("output.frequency.nominal", N_("Rated frequency"), "Hz", POINT_EXTRA),
	RATING("battery.voltage.nominal", N_("Rated battery voltage"), "V", POINT_EXTRA),
	RATING("input.phases", N_("Input phases"), NULL, POINT_EXTRA),
	RATING("output.phases", N_("Output phases"), NULL, POINT_EXTRA),
	RATING("ups.power.nominal", N_("Rated power"), "VA", POINT_EXTRA),
	{ .name = "name",
	  .label = N_("Name"),
	  .spec = { .type = SPEC_TEXT, .min = 1, .max = 255 },
	  .flags = POINT_WRITABLE | POINT_SETTING },
	{ .name = "info", .label = N_("Device information"), .flags = POINT_ON_CHANGE },
	{ 0 },
};

/* The plain numbers of QAD. A three-phase one is `before` N `after`, and fills three fields. */
static const struct reading {
	const char *name;
	int field;
	double min, max;
	const char *before, *after;
} readings[] = {
	{ "input.voltage", 0, 0, 1000, "input.L", "-N.voltage" },
	{ "input.frequency", 3, 0, 500, NULL, NULL },
	{ "input.current", 4, 0, 10000, "input.L", ".current" },
	{ "input.voltage.fault", 7, 0, 1000, NULL, NULL },
	{ "output.voltage", 8, 0, 1000, "output.L", "-N.voltage" },
	{ "output.frequency", 11, 0, 500, NULL, NULL },
	{ "output.current", 12, 0, 10000, "output.L", ".current" },
	{ "ups.load", QAD_LOAD, 0, 400, "output.L", ".power.percent" },
	{ "battery.voltage", 18, 0, 2000, NULL, NULL },
	{ "battery.charge", 20, 0, 100, NULL, NULL },
	{ "ups.temperature", 21, -60, 200, NULL, NULL },
};

static void add_field(struct fields *fields, const char *text)
{
	if (fields->count < COUNT(fields->text))
		text_copy(fields->text[fields->count++], sizeof fields->text[0], text);
}

static void add_scalar(struct fields *fields, const cJSON *item)
{
	struct buffer text = { 0 };

	json_format(&text, item);
	add_field(fields, cJSON_IsNull(item) ? "null" : buffer_text(&text));
	buffer_free(&text);
}

static void split_list(struct fields *fields, const cJSON *list)
{
	fields->from_list = true;
	for (const cJSON *item = list->child; item; item = item->next) {
		if (!cJSON_IsArray(item)) {
			add_scalar(fields, item);
			continue;
		}
		const cJSON *phase = item->child;

		for (int i = 0; i < PHASES; i++, phase = phase ? phase->next : NULL)
			add_scalar(fields, phase);
	}
}

static void split_fields(struct fields *fields, const cJSON *item)
{
	struct buffer text = { 0 };
	char *rest = NULL;

	if (cJSON_IsArray(item))
		split_list(fields, item);
	if (!cJSON_IsString(item))
		return;
	buffer_add_text(&text, item->valuestring + strspn(item->valuestring, " ("));
	for (const char *word = text.data ? strtok_r(text.data, " \t\r\n", &rest) : NULL; word;
	     word = strtok_r(NULL, " \t\r\n", &rest))
		add_field(fields, word);
	buffer_free(&text);
}

static bool is_absent(const char *text)
{
	return text[strspn(text, "-.")] == '\0';
}

static void give(const struct ups_sink *sink, const char *name, struct value value)
{
	sink->take(sink->context, name, value, FLAW_NONE);
}

static void give_text(const struct ups_sink *sink, const char *name, const char *text)
{
	give(sink, name,
	     is_absent(text) || !strcmp(text, "null") ? value_none() : value_text(text));
}

static void give_number(const struct ups_sink *sink, const char *name, const char *text, double min,
			double max)
{
	double number;

	if (is_absent(text))
		give(sink, name, value_none());
	else if (!text_to_number(text, &number))
		sink->take(sink->context, name, value_text(text), FLAW_TYPE);
	else if (number < min || number > max)
		sink->take(sink->context, name, value_text(text), FLAW_RANGE);
	else
		give(sink, name, value_number(number));
}

/* A card gives 0.0 for a rating that it does not know. */
static void give_rating(const struct ups_sink *sink, const char *name, const char *text, double max)
{
	double number;

	give_number(sink, name, text_to_number(text, &number) && number == 0 ? "" : text, 0, max);
}

bool ups_is_lost(const cJSON *item)
{
	const char *text = cJSON_GetStringValue(item);

	return text && (!strcasecmp(text, "noReady") || !strcasecmp(text, "rs232Error"));
}

static void give_phases(const struct ups_sink *sink, char *text, struct ups_shape *shape)
{
	char *output = strchr(text, '/');

	if (output)
		*output++ = '\0';
	else
		output = text;
	give_rating(sink, "input.phases", text, PHASES);
	give_rating(sink, "output.phases", output, PHASES);
	shape->three_phase_input = !strcmp(text, "3");
	shape->three_phase_output = !strcmp(output, "3");
}

static void give_power(const struct ups_sink *sink, char *text)
{
	char *kilo = strpbrk(text, "Kk");
	double number;

	if (kilo && kilo != text)
		*kilo = '\0';
	if (kilo && text_to_number(text, &number) && number > 0 && number <= 1e5)
		give(sink, "ups.power.nominal", value_number((double)(long)(number * 1000 + 0.5)));
	else
		give_rating(sink, "ups.power.nominal", text, 1e8);
}

bool ups_decode_ratings(const cJSON *item, struct ups_shape *shape, const struct ups_sink *sink,
			struct error *err)
{
	static const char *const nominal[] = { "input.voltage.nominal", "output.voltage.nominal",
					       "output.current.nominal", "output.frequency.nominal",
					       "battery.voltage.nominal" };
	struct fields fields = { 0 };

	split_fields(&fields, item);
	if (fields.count != RTD_FIELDS)
		return fail(err, ERR_DATA, _("%s has %zu fields in place of %d"), "RTD",
			    fields.count, RTD_FIELDS);
	/* Real cards send a string, with the version first; the document's list has the model. */
	give_text(sink, "ups.mfr", fields.text[0]);
	give_text(sink, "ups.model", fields.text[fields.from_list ? 1 : 2]);
	give_text(sink, "ups.firmware", fields.text[fields.from_list ? 2 : 1]);
	for (size_t i = 0; i < COUNT(nominal); i++)
		give_rating(sink, nominal[i], fields.text[3 + i], 10000);
	give_phases(sink, fields.text[8], shape);
	give_power(sink, fields.text[9]);
	return true;
}

/* A list may hold the status as a number. */
static bool parse_status(const struct fields *fields, unsigned *status)
{
	const char *text = fields->text[QAD_STATUS];
	long number = 0;

	if (strlen(text) == STATUS_DIGITS && strspn(text, "01") == STATUS_DIGITS) {
		for (; *text; text++)
			number = number * 2 + (*text == '1');
	} else if (!fields->from_list || strlen(text) > 5 || !text_to_integer(text, &number) ||
		   number < 0 || number > UINT16_MAX) {
		return false;
	}
	*status = (unsigned)number;
	return true;
}

static void give_status(const struct ups_sink *sink, unsigned status)
{
	struct buffer words = { 0 };
	char digits[STATUS_DIGITS + 1] = "";

	for (int i = 0; i < STATUS_DIGITS; i++)
		digits[i] = status >> (STATUS_DIGITS - 1 - i) & 1 ? '1' : '0';
	ups_status_words(&words, status);
	give_text(sink, "ups.status", buffer_text(&words));
	give(sink, "ups.mode", value_word(modes, (int)ups_mode(status)));
	give(sink, "ups.status.bits", value_text(digits));
	give(sink, "ups.beeper.status", value_word(beeper_states, (status & UPS_MUTED) != 0));
	give(sink, "ups.test.result",
	     value_word(test_results, (int)(status >> UPS_TEST_SHIFT & 3)));
	give(sink, "input.mains", value_word(mains_states, (status & UPS_MAINS_FAILED) != 0));
	buffer_free(&words);
}

static void give_bad_status(const struct ups_sink *sink, const char *text)
{
	static const char *const names[] = { "ups.status",	"ups.mode",
					     "ups.status.bits", "ups.beeper.status",
					     "ups.test.result", "input.mains" };

	for (size_t i = 0; i < COUNT(names); i++)
		sink->take(sink->context, names[i], value_text(text), FLAW_STATUS);
}

static int heaviest_phase(const struct fields *fields)
{
	int heaviest = QAD_LOAD;
	double most = 0, load;

	for (int field = QAD_LOAD; field < QAD_LOAD + PHASES; field++)
		if (text_to_number(fields->text[field], &load) && load > most) {
			most = load;
			heaviest = field;
		}
	return heaviest;
}

static void give_reading(const struct ups_sink *sink, const struct reading *reading,
			 const struct fields *fields, const struct ups_shape *shape)
{
	bool three = reading->before &&
		     (text_starts(reading->name, "input.") ? shape->three_phase_input
							   : shape->three_phase_output);
	int field = three && reading->field == QAD_LOAD ? heaviest_phase(fields) : reading->field;
	char name[64];

	give_number(sink, reading->name, fields->text[field], reading->min, reading->max);
	for (int phase = 0; three && phase < PHASES; phase++) {
		snprintf(name, sizeof name, "%s%d%s", reading->before, phase + 1, reading->after);
		give_number(sink, name, fields->text[reading->field + phase], reading->min,
			    reading->max);
	}
}

/* A card that does not know the runtime sends 0. */
static void give_runtime(const struct ups_sink *sink, const char *text, bool in_seconds)
{
	double number;

	if (!text_to_number(text, &number) || number < 0 || number > 1e6)
		give_number(sink, "battery.runtime", text, 0, 1e6);
	else if (number == 0)
		give(sink, "battery.runtime", value_none());
	else
		give(sink, "battery.runtime",
		     (struct value){ .type = VALUE_NUMBER,
				     .number = in_seconds ? number : number * 60,
				     .has_raw = !in_seconds,
				     .raw = number });
}

bool ups_decode_readings(const cJSON *item, const struct ups_shape *shape, unsigned *status,
			 const struct ups_sink *sink, struct error *err)
{
	struct fields fields = { 0 };

	split_fields(&fields, item);
	if (fields.count < QAD_FIELDS)
		return fail(err, ERR_DATA, _("%s has %zu fields in place of %d"), "QAD",
			    fields.count, QAD_FIELDS);
	*status = UPS_NO_STATUS;
	if (parse_status(&fields, status))
		give_status(sink, *status);
	else
		give_bad_status(sink, fields.text[QAD_STATUS]);
	for (size_t i = 0; i < COUNT(readings); i++)
		give_reading(sink, &readings[i], &fields, shape);
	give_runtime(sink, fields.text[QAD_RUNTIME], shape->runtime_in_seconds);
	return true;
}

enum ups_mode ups_mode(unsigned status)
{
	return status & UPS_MODE_BITS;
}

bool ups_is_off(unsigned status)
{
	return ups_mode(status) == UPS_STANDBY || ups_mode(status) == UPS_SHUTDOWN;
}

void ups_status_words(struct buffer *out, unsigned status)
{
	static const char *const by_mode[UPS_MODE_BITS + 1] = {
		[UPS_BYPASS] = "BYPASS", [UPS_LINE] = "OL",	[UPS_BATTERY] = "OB",
		[UPS_TEST] = "CAL",	 [UPS_FAULT] = "ALARM", [UPS_CONVERTER] = "OL",
		[UPS_ECO] = "OL",
	};
	const char *const words[] = { by_mode[ups_mode(status)], ups_is_off(status) ? "OFF" : NULL,
				      status & UPS_SHUTDOWN_ASKED ? "FSD" : NULL,
				      status & UPS_BATTERY_LOW ? "LB" : NULL,
				      status & UPS_OVERLOAD ? "OVER" : NULL };
	size_t start = out->length;

	for (size_t i = 0; i < COUNT(words); i++)
		if (words[i])
			buffer_printf(out, out->length > start ? " %s" : "%s", words[i]);
}

const char *ups_mode_label(unsigned status)
{
	const struct word *mode =
		word_by_number(modes, status == UPS_NO_STATUS ? -1 : (int)ups_mode(status));

	return mode ? _(mode->label) : _("unknown mode");
}
