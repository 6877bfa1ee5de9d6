#include <math.h>
#include <string.h>

#include "backend/core/drift.h"
#include "backend/drivers/pump/telemetry.h"
#include "backend/util/text.h"

/* How far from its true time a sample may be dated by a clock that is right. */
#define STAMP_SLACK MINUTE

const struct word pump_states[] = {
	{ PUMP_ABSENT, "none", N_("no pump") },
	{ PUMP_STOPPED, "stopped", N_("stopped") },
	{ PUMP_RUNNING, "running", N_("running") },
	{ PUMP_FAULT, "fault", N_("fault") },
	{ 0 },
};

const struct word system_states[] = {
	{ 0, "stopped", N_("system stopped") },
	{ 1, "manual", N_("manual") },
	{ 2, "auto", N_("auto") },
	{ 0 },
};

const struct word fault_types[] = {
	{ 0, "none", N_("no fault") },
	{ 1, "pump-1", N_("pump 1 fault") },
	{ 2, "pump-2", N_("pump 2 fault") },
	{ 3, "pump-3", N_("pump 3 fault") },
	{ 4, "pump-4", N_("pump 4 fault") },
	{ 5, "screen", N_("bar screen fault") },
	{ 6, "power", N_("power supply fault") },
	{ 7, "sensor", N_("sensor fault") },
	{ 8, "door-open", N_("cabinet door open") },
	{ 0 },
};

const struct point_def variable_point = { .name = "*", .code = CODE_VARIABLE };

static const struct finding_def finding_fraction = {
	"already-scaled",
	N_("Readings should be whole tenths. If this RTU sends real units, set the option scale=off."),
};

/* One sample on its way into a device's points. Each sort of finding counts once for it. */
struct intake {
	const struct telemetry *telemetry;
	struct device *device;
	struct sample sample;
	bool mistyped, fractional, out_of_range;
	bool fault_changed;
};

void telemetry_init(struct telemetry *telemetry, const struct device *device)
{
	*telemetry = (struct telemetry){
		.scale = options_bool(&device->options, "scale"),
		.device_clock = options_bool(&device->options, "device_clock"),
	};
}

/* Early builds quote every number, and strtod() would be most of the cost of their reports. */
static bool read_number(const cJSON *item, double *number)
{
	if (item->type == cJSON_Number && isfinite(item->valuedouble)) {
		*number = item->valuedouble;
		return true;
	}
	if (item->type == cJSON_String) {
		const char *text = item->valuestring;
		int64_t whole = 0;
		int at = 0;

		for (; at < 15 && text[at] >= '0' && text[at] <= '9'; at++)
			whole = whole * 10 + (text[at] - '0');
		*number = (double)whole;
		if (at && !text[at])
			return true;
	}
	return json_number(item, number);
}

int64_t telemetry_stamp(struct device *device, const cJSON *item)
{
	double number;

	if (!item || !read_number(item, &number) || number < 1e9 || number >= 1e13 ||
	    (number >= 1e10 && number < 1e12))
		return dating_read(device, item, NULL);
	return (int64_t)(number < 1e10 ? number * SECOND : number);
}

static bool is_whole(double number)
{
	return fabs(number) < 1e15 && number == (double)(int64_t)number;
}

struct value telemetry_value(const struct telemetry *telemetry, const struct point_def *def,
			     const cJSON *item)
{
	double number;

	if (def->code == CODE_VARIABLE)
		return value_from_reading(item);
	if (!read_number(item, &number))
		return value_none();
	if (def->spec.words && is_whole(number) && fabs(number) < INT32_MAX)
		return value_word(def->spec.words, (int)number);
	if (def->divisor > 1 && telemetry->scale)
		return value_scaled(number, def->divisor);
	return value_number(number);
}

/* True the first time only. */
static bool once(bool *done)
{
	bool first = !*done;

	*done = true;
	return first;
}

static void check_reading(struct intake *intake, const struct point *point)
{
	const struct value *value = &intake->sample.value;
	const struct spec *spec = &point->def->spec;

	if (spec->words) {
		if (value->type != VALUE_TEXT && once(&intake->out_of_range))
			finding_raise(intake->device, &finding_out_of_range,
				      _("%s is %g, which the protocol does not define"),
				      point->name, value->number);
		return;
	}
	if (value->has_raw && !is_whole(value->raw) && once(&intake->fractional))
		finding_raise(intake->device, &finding_fraction,
			      _("%s came as %g and is shown as %g; scale=off shows it as sent"),
			      point->name, value->raw, value->number);
	if ((value->number < 0 || value->number > spec->max) && once(&intake->out_of_range))
		finding_raise(intake->device, &finding_out_of_range,
			      _("%s is %.10g, outside the documented range 0..%.10g"), point->name,
			      value->number, spec->max);
}

/* Null and not-a-number say that the RTU has no value. Anything else here is damage. */
static bool usable(struct intake *intake, const struct point *point, const cJSON *item)
{
	if (cJSON_IsNull(item) || (cJSON_IsString(item) && value_spells_nan(item->valuestring)))
		return true;
	if (once(&intake->mistyped)) {
		struct buffer text = { 0 };

		json_format(&text, item);
		finding_raise(intake->device, &finding_wrong_type,
			      _("%s should be a number, but is \"%.60s\""), point->name,
			      buffer_text(&text));
		buffer_free(&text);
	}
	return false;
}

static const char *trimmed_key(cJSON *item)
{
	char *key = item->string;
	size_t length = strlen(key);

	return length && (key[0] == ' ' || key[length - 1] == ' ') ? text_trim(key) : key;
}

static void store_member(struct intake *intake, cJSON *item)
{
	const char *key = trimmed_key(item);
	struct point *point = *key ? point_open(intake->device, key) : NULL;

	/* A variable that shares a setting's name must not pass for that setting. */
	if (!point || point->def->code >= CODE_OWN)
		return;
	intake->sample.value = telemetry_value(intake->telemetry, point->def, item);
	intake->sample.quality = QUALITY_NONE;
	if (intake->sample.value.type == VALUE_NONE) {
		if (!usable(intake, point, item))
			return;
		intake->sample.quality = QUALITY_BAD;
	} else if (point->def->code != CODE_VARIABLE) {
		check_reading(intake, point);
	}
	bool was_retained = point->quality == QUALITY_RETAINED;

	point_store(point, &intake->sample);
	if (point->def->code == CODE_FAULT && (point->changed || was_retained))
		intake->fault_changed = true;
}

int pump_number(struct device *device, const char *name)
{
	const struct point *point = point_find(device, name);

	if (!point || point->value.type == VALUE_NONE)
		return -1;
	double number = point->value.has_raw ? point->value.raw : point->value.number;

	return number >= 0 && number < INT32_MAX ? (int)number : -1;
}

bool pump_fault_text(struct device *device, struct buffer *out)
{
	int type = pump_number(device, "FaultAlarm");
	const struct word *word = word_by_number(fault_types, type);

	if (type > 0 && word)
		buffer_add_text(out, _(word->label));
	else if (type > 0)
		buffer_printf(out, _("fault code %d"), type);
	else if (pump_number(device, "PumpStatus") == PUMP_FAULT)
		buffer_add_text(out, _("pump fault"));
	else
		return false;
	return true;
}

static void update_alarm(struct telemetry *telemetry, struct device *device)
{
	int type = pump_number(device, "FaultAlarm");
	int status = pump_number(device, "PumpStatus");
	int fault = type > 0 ? type : status == PUMP_FAULT ? -1 : 0;
	bool source_unread = telemetry->fault > 0 ? type < 0 : status < 0;
	struct buffer text = { 0 };

	/* A reading that went missing is no proof that its fault has gone. */
	if (fault == telemetry->fault || (!fault && source_unread))
		return;
	/* Another fault is news, even if the last one was acknowledged. */
	alarm_clear(device->site, device, "pump-fault");
	telemetry->fault = fault;
	if (pump_fault_text(device, &text))
		alarm_raise(device->site, device, "pump-fault", "%s", text.data);
	buffer_free(&text);
}

void telemetry_store(struct telemetry *telemetry, struct device *device, cJSON *data, int64_t taken)
{
	const struct frame *frame = device->site->frame;
	struct intake intake = { telemetry, device, .sample.device_time = taken };

	if (taken && telemetry->device_clock) {
		intake.sample.age = dating_age(taken, frame->wall);
		drift_check(device, MAX(taken - frame->wall, 0), STAMP_SLACK,
			    _("device_clock=off ignores it"));
	}
	for (cJSON *item = data->child; item; item = item->next)
		store_member(&intake, item);
	if (frame->retained)
		return;
	telemetry->unsampled = false;
	dating_show(&telemetry->dating, device, taken, frame->wall);
	if (intake.fault_changed)
		update_alarm(telemetry, device);
}

void telemetry_check_lag(const struct telemetry *telemetry, struct device *device, int64_t taken,
			 const char *acquisition_point)
{
	int minutes = pump_number(device, acquisition_point);
	int64_t lag = device->site->frame->wall - taken;

	if (taken && telemetry->device_clock)
		drift_check(device, -MAX(lag, 0),
			    2 * MINUTE * (minutes > 0 ? minutes : 30) + STAMP_SLACK,
			    _("or it has stopped sampling. device_clock=off ignores the clock"));
}

void telemetry_answer(const struct telemetry *telemetry, struct request *request)
{
	/* A diagnosis has no client and wants only a sign of life. The port has its signal to give.
	 */
	bool missed = !request->args.count && request->scope == SCOPE_LIVE && request->client &&
		      link_is_broker(request->device->link);

	LIST_EACH (&request->args, const struct argument, arg)
		missed = missed || kind_point(request->device->kind, arg->name)->code < CODE_OWN;
	if (telemetry->unsampled && missed)
		request_end(
			request, OUTCOME_UNKNOWN,
			_("The RTU is online, but has no sample yet. It takes one in each acquisition period."));
	request_answered(request);
}

void telemetry_summary(struct device *device, struct buffer *out)
{
	const struct point *status = point_find(device, "PumpStatus");
	const struct word *word = word_by_number(pump_states, pump_number(device, "PumpStatus"));

	if (status && status->quality != QUALITY_GOOD)
		buffer_add_text(out, _(quality_name(status->quality)));
	else if (!pump_fault_text(device, out))
		buffer_add_text(out, word ? _(word->label) : _("online"));
}

bool pump_imbalance(const double phases[3], double *percent)
{
	double mean = (phases[0] + phases[1] + phases[2]) / 3;
	double worst = 0;

	if (mean <= 0)
		return false;
	for (int i = 0; i < 3; i++)
		worst = fmax(worst, fabs(phases[i] - mean));
	*percent = 100 * worst / mean;
	return true;
}
