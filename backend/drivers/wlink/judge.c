/* What a UPS's readings amount to: whether its output is live, its alarms, and contradictions. */
#include <math.h>
#include <stdio.h>

#include "backend/drivers/wlink/wlink.h"

/* An output that is off still reads a few volts. */
#define DEAD_BELOW 10.0
#define MODE(name) (1U << UPS_##name)
#define INVERTING (MODE(LINE) | MODE(BATTERY) | MODE(TEST) | MODE(ECO))

static const struct finding_def finding_against_ratings = {
	.name = "against-ratings",
	.advice = N_("Measure it. If the UPS is right, the card is set up for another model, or "
		     "scales this reading wrongly."),
	.needs_context = true,
};

/* Each is raised while the status, under the mask, equals the value. */
static const struct {
	const char *name;
	unsigned mask, value;
	const char *text;
} status_alarms[] = {
	{ "on-battery", UPS_MODE_BITS, UPS_BATTERY, N_("The UPS is on battery") },
	{ "battery-low", UPS_BATTERY_LOW, UPS_BATTERY_LOW, N_("The UPS battery is low") },
	{ "overload", UPS_OVERLOAD, UPS_OVERLOAD, N_("The UPS is overloaded") },
	{ "ups-fault", UPS_MODE_BITS, UPS_FAULT, N_("The UPS reports a fault") },
	{ "on-bypass", UPS_MODE_BITS, UPS_BYPASS,
	  N_("The UPS is on bypass, so the load is not protected") },
};

/* What a reading may be in these modes, as a share of its rating. */
static const struct bound {
	const char *reading, *rating;
	double least, most;
	unsigned modes;
	const char *phases; /* with three, the rating may be the voltage between two of them */
} bounds[] = {
	{ "input.voltage", "input.voltage.nominal", 0.5, 1.4, MODE(LINE), "input.phases" },
	{ "output.voltage", "output.voltage.nominal", 0.75, 1.25, INVERTING | MODE(CONVERTER),
	  "output.phases" },
	{ "output.frequency", "output.frequency.nominal", 0.85, 1.15, INVERTING, NULL },
	{ "output.current", "output.current.nominal", 0, 2, INVERTING | MODE(CONVERTER), NULL },
	{ "battery.voltage", "battery.voltage.nominal", 0.6, 1.35, ~0U, NULL },
};

/* NAN unless the point holds a current number. */
static double number_of(struct device *device, const char *name)
{
	const struct point *point = name ? point_good(device, name) : NULL;

	return point && point->value.type == VALUE_NUMBER ? point->value.number : NAN;
}

double wlink_output_volts(struct device *device)
{
	const struct wlink *wlink = device->state;
	double most = number_of(device, "output.voltage");
	char name[32];

	for (int phase = 2; wlink->shape.three_phase_output && phase <= 3; phase++) {
		snprintf(name, sizeof name, "output.L%d-N.voltage", phase);
		double volts = number_of(device, name);

		most = fmax(most, volts) >= DEAD_BELOW || !isnan(most + volts) ? fmax(most, volts)
									       : NAN;
	}
	return most;
}

bool wlink_output_live(struct device *device)
{
	return wlink_output_volts(device) >= DEAD_BELOW;
}

bool wlink_output_off(struct device *device)
{
	const struct wlink *wlink = device->state;

	return (wlink->has_status && ups_is_off(wlink->status)) ||
	       wlink_output_volts(device) < DEAD_BELOW;
}

static bool is_within(const struct bound *bound, double share)
{
	return share >= bound->least && share <= bound->most;
}

/* A card sends 0 for what it does not measure, and an overload explains a current. */
static void check_bound(struct device *device, const struct bound *bound, unsigned status)
{
	double reading = number_of(device, bound->reading);
	double rating = number_of(device, bound->rating);

	if (!(reading > 0 && rating > 0) || !(bound->modes >> ups_mode(status) & 1) ||
	    (bound->least == 0 && status & UPS_OVERLOAD) || is_within(bound, reading / rating) ||
	    (number_of(device, bound->phases) == 3 && is_within(bound, reading * sqrt(3) / rating)))
		return;
	const char *unit = point_unit(point_find(device, bound->reading));

	finding_raise(device, &finding_against_ratings,
		      _("%s is %g %s, against a rating of %g %s."), bound->reading, reading, unit,
		      rating, unit);
}

static void set_alarm(struct device *device, const char *name, bool active, const char *text)
{
	if (active)
		alarm_raise(device->site, device, name, "%s", text);
	else
		alarm_clear(device->site, device, name);
}

void wlink_judge(struct device *device)
{
	unsigned status = ((const struct wlink *)device->state)->status;
	bool off = wlink_output_off(device);

	for (size_t i = 0; i < COUNT(status_alarms); i++)
		set_alarm(device, status_alarms[i].name,
			  (status & status_alarms[i].mask) == status_alarms[i].value,
			  _(status_alarms[i].text));
	if (off || !isnan(wlink_output_volts(device)))
		set_alarm(device, "output-off", off, _("The UPS's output is off"));
	set_alarm(device, "shutdown-pending", !off && status & UPS_SHUTDOWN_ASKED,
		  _("The UPS was asked to shut down, and its output may yet go off"));
	for (size_t i = 0; i < COUNT(bounds) && !off; i++)
		check_bound(device, &bounds[i], status);
}
