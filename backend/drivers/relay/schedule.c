/* Timers as bytes and as settings. schedule_text.c has their text forms. */
#include "backend/drivers/relay/schedule.h"

#include <string.h>

#include "backend/drivers/relay/moment.h"
#include "backend/util/text.h"

const struct word relay_cycles[] = {
	{ CYCLE_ONCE, "once", N_("once") },
	{ CYCLE_SECOND, "second", N_("all the time") },
	{ CYCLE_MINUTE, "minute", N_("every minute") },
	{ CYCLE_HOUR, "hour", N_("hourly") },
	{ CYCLE_DAY, "day", N_("daily") },
	{ CYCLE_WEEK, "week", N_("weekly") },
	{ CYCLE_MONTH, "month", N_("monthly") },
	{ CYCLE_YEAR, "year", N_("yearly") },
	{ CYCLE_USER, "user", N_("user cycle") },
	{ 0 },
};

const char *const relay_timer_keys[TIMER_KEYS] = { "output", "cycle",  "start",	  "end",
						   "on",     "period", "enabled", "repeat" };

void relay_timer_decode(const uint8_t bytes[RELAY_TIMER_BYTES], struct relay_timer *timer)
{
	timer->channel = (uint16_t)relay_get(bytes, 2);
	timer->options = bytes[2];
	timer->cycle = bytes[3];
	memcpy(timer->start, bytes + 4, RELAY_TIME_BYTES);
	memcpy(timer->end, bytes + 10, RELAY_TIME_BYTES);
	timer->on = relay_get(bytes + 16, 4);
	timer->period = relay_get(bytes + 20, 4);
}

void relay_timer_encode(const struct relay_timer *timer, uint8_t bytes[RELAY_TIMER_BYTES])
{
	relay_put(bytes, 2, timer->channel);
	bytes[2] = timer->options;
	bytes[3] = timer->cycle;
	memcpy(bytes + 4, timer->start, RELAY_TIME_BYTES);
	memcpy(bytes + 10, timer->end, RELAY_TIME_BYTES);
	relay_put(bytes + 16, 4, timer->on);
	relay_put(bytes + 20, 4, timer->period);
	bytes[24] = 0; /* the board's own running state, which must be written as 0 */
}

int relay_timer_cycle(const struct relay_timer *timer)
{
	return timer->cycle & 0x0F;
}

bool relay_schedule_has(const struct relay_schedule *schedule, const struct relay_timer *timer)
{
	for (int i = 0; i < schedule->count; i++)
		if (!memcmp(&schedule->timers[i], timer, sizeof *timer))
			return true;
	return false;
}

bool relay_schedule_equal(const struct relay_schedule *a, const struct relay_schedule *b)
{
	return a->count == b->count && !memcmp(a->timers, b->timers, a->count * sizeof *a->timers);
}

static bool edit_option(struct relay_timer *timer, enum timer_option option, const char *name,
			const char *text, struct error *err)
{
	struct value value;

	if (!text)
		return true;
	if (!spec_parse(&(struct spec){ .type = SPEC_BOOL }, name, text, &value, err))
		return false;
	timer->options =
		(uint8_t)(value.number ? timer->options | option : timer->options & ~option);
	return true;
}

static bool edit_target(struct relay_timer *timer, const char *const *settings, struct error *err)
{
	static const struct spec output = { .type = SPEC_INTEGER, .min = 1, .max = RELAY_CHANNELS };
	static const struct spec cycle = { .type = SPEC_WORD, .words = relay_cycles };
	struct value value;

	if (settings[TIMER_KEY_OUTPUT]) {
		if (!spec_parse(&output, "output", settings[TIMER_KEY_OUTPUT], &value, err))
			return false;
		timer->channel = (uint16_t)(value.number - 1);
	}
	if (settings[TIMER_KEY_CYCLE]) {
		if (!spec_parse(&cycle, "cycle", settings[TIMER_KEY_CYCLE], &value, err))
			return false;
		timer->cycle = (uint8_t)value.raw;
	}
	return true;
}

/* A moment that reads as before keeps the bytes that its cycle does not look at. */
static bool edit_moment(uint8_t *time, const char *text, int cycle, bool new_cycle,
			struct error *err)
{
	if (!text || (!new_cycle && !strcmp(text, relay_moment_short(time, cycle).text)))
		return true;
	return relay_moment_parse(text, cycle, time, err);
}

static bool edit_window(struct relay_timer *timer, const char *start, const char *end,
			bool new_cycle, struct error *err)
{
	int cycle = relay_timer_cycle(timer);

	if (new_cycle && cycle != CYCLE_SECOND && !(start && end))
		return fail(err, ERR_USAGE, _("a new cycle needs both start= and end="));
	if (!edit_moment(timer->start, start, cycle, new_cycle, err))
		return fail_within(err, "start");
	if (!edit_moment(timer->end, end, cycle, new_cycle, err))
		return fail_within(err, "end");
	if (cycle == CYCLE_SECOND || !(start || end))
		return true;
	int order = relay_moment_compare(timer->start, timer->end, cycle);

	if (!order || (order > 0 && cycle >= CYCLE_USER))
		return fail(err, ERR_RANGE, _("end must come after start"));
	return true;
}

static bool edit_span(uint32_t *count, const char *name, const char *text, int unit,
		      struct error *err)
{
	int64_t ms;

	if (!text)
		return true;
	if (!text_to_duration(text, &ms) || ms / unit > UINT32_MAX)
		return fail(err, ERR_RANGE,
			    _("%s: \"%s\" is no time of 0..49 days; write it like 500ms or 5s"),
			    name, text);
	if (ms % unit)
		return fail(err, ERR_RANGE, _("%s: with timer_unit=s, give whole seconds, not %s"),
			    name, text);
	*count = (uint32_t)(ms / unit);
	return true;
}

static bool edit_repeat(struct relay_timer *timer, const char *const *settings, int unit,
			struct error *err)
{
	const char *on = settings[TIMER_KEY_ON];
	const char *period = settings[TIMER_KEY_PERIOD];
	const char *repeat = settings[TIMER_KEY_REPEAT];

	if (!edit_span(&timer->on, "on", on, unit, err) ||
	    !edit_span(&timer->period, "period", period, unit, err))
		return false;
	if (!repeat && !on && !period)
		return true;
	if (!repeat)
		repeat = (on && timer->on) || (period && timer->period) ? "on" : "off";
	if (!edit_option(timer, TIMER_REPEATS, "repeat", repeat, err))
		return false;
	if (timer->options & TIMER_REPEATS && (!timer->on || timer->on > timer->period))
		return fail(
			err, ERR_RANGE,
			_("give both on= and period=, with on above 0 and no longer than period"));
	return true;
}

static bool edit(struct relay_timer *timer, const char *const *settings, int unit, int old_cycle,
		 struct error *err)
{
	return edit_target(timer, settings, err) &&
	       edit_window(timer, settings[TIMER_KEY_START], settings[TIMER_KEY_END],
			   relay_timer_cycle(timer) != old_cycle, err) &&
	       edit_repeat(timer, settings, unit, err) &&
	       edit_option(timer, TIMER_ENABLED, "enabled", settings[TIMER_KEY_ENABLED], err);
}

bool relay_timer_edit(struct relay_timer *timer, const char *const settings[TIMER_KEYS], int unit,
		      struct error *err)
{
	return edit(timer, settings, unit, relay_timer_cycle(timer), err);
}

bool relay_timer_make(struct relay_timer *timer, const char *const settings[TIMER_KEYS], int unit,
		      struct error *err)
{
	*timer = (struct relay_timer){ .options = TIMER_ENABLED };
	memcpy(timer->start, relay_moment_blank, RELAY_TIME_BYTES);
	memcpy(timer->end, relay_moment_blank, RELAY_TIME_BYTES);
	if (!settings[TIMER_KEY_OUTPUT] || !settings[TIMER_KEY_CYCLE])
		return fail(err, ERR_USAGE, _("a timer needs output= and cycle="));
	return edit(timer, settings, unit, -1, err);
}

bool relay_timer_never_fires(const struct relay_timer *timer)
{
	int cycle = relay_timer_cycle(timer);

	return cycle <= CYCLE_MONTH || cycle == CYCLE_USER || cycle >= CYCLES;
}

bool relay_timer_runs(const struct relay_timer *timer, const uint8_t *now)
{
	int cycle = relay_timer_cycle(timer);
	uint8_t moment[RELAY_TIME_BYTES];

	if (!(timer->options & TIMER_ENABLED) || relay_timer_never_fires(timer))
		return false;
	if (!now || cycle == CYCLE_SECOND)
		return true;
	memcpy(moment, now, sizeof moment);
	if (cycle == CYCLE_WEEK)
		moment[2] = (uint8_t)relay_time_weekday(now);
	bool begun = relay_moment_compare(moment, timer->start, cycle) >= 0;
	bool ended = relay_moment_compare(moment, timer->end, cycle) >= 0;
	bool wraps =
		cycle != CYCLE_ONCE && relay_moment_compare(timer->start, timer->end, cycle) > 0;

	return wraps ? begun || !ended : begun && !ended;
}

bool relay_timer_cycles(const struct relay_timer *timer)
{
	int cycle = relay_timer_cycle(timer);

	return timer->options & TIMER_REPEATS && timer->period && cycle != CYCLE_ONCE &&
	       cycle != CYCLE_SECOND;
}

const char *relay_timer_warning(const struct relay_timer *timer)
{
	int cycle = relay_timer_cycle(timer);
	bool repeats = timer->options & TIMER_REPEATS;

	if (relay_timer_never_fires(timer))
		return _("The known firmware never fires a yearly, monthly or user timer.");
	if (cycle == CYCLE_SECOND && repeats)
		return _(
			"The known firmware ignores the on-time and period of a second timer, so its output may stay on for good. To blink, use cycle=day.");
	if (cycle == CYCLE_SECOND)
		return _("A second timer has no end, so its output stays on for good.");
	if (cycle == CYCLE_ONCE && relay_moment_compare(timer->start, timer->end, cycle) > 0)
		return _("It ends before it starts, so it never fires.");
	if (cycle == CYCLE_ONCE && repeats)
		return _(
			"The known firmware ignores the on-time and period of a once timer, so its output stays on from start to end.");
	return NULL;
}
