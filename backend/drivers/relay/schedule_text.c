/* The text forms of schedule.h: for people, for rows, and for the point `timers`. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/relay/moment.h"
#include "backend/util/text.h"

static struct stamp span_text(uint32_t count, int unit, bool readable)
{
	int64_t ms = (int64_t)count * unit;
	bool whole = ms % SECOND == 0;
	struct stamp stamp;

	snprintf(stamp.text, sizeof stamp.text, "%" PRId64 "%s%s", whole ? ms / SECOND : ms,
		 readable ? " " : "", whole ? "s" : "ms");
	return stamp;
}

static void describe_window(struct buffer *out, const struct relay_timer *timer)
{
	int cycle = relay_timer_cycle(timer);
	const struct word *word = word_by_number(relay_cycles, cycle);
	struct stamp start = relay_moment_readable(timer->start, cycle);
	struct stamp end = relay_moment_readable(timer->end, cycle);

	if (word)
		buffer_add_text(out, _(word->label));
	else
		buffer_printf(out, _("unknown cycle %d"), cycle);
	if (cycle == CYCLE_HOUR || cycle == CYCLE_MINUTE)
		buffer_printf(out, " :%s-:%s", start.text, end.text);
	else if (cycle != CYCLE_SECOND)
		buffer_printf(out, cycle == CYCLE_DAY ? " %s-%s" : " %s - %s", start.text,
			      end.text);
}

void relay_timer_describe(struct buffer *out, const struct relay_timer *timer, int unit)
{
	buffer_printf(out, _("out %d"), timer->channel + 1);
	buffer_add_text(out, ", ");
	describe_window(out, timer);
	if (timer->options & TIMER_REPEATS) {
		buffer_add_text(out, ", ");
		buffer_printf(out, _("%s in every %s"), span_text(timer->on, unit, true).text,
			      span_text(timer->period, unit, true).text);
	}
	if (!(timer->options & TIMER_ENABLED))
		buffer_printf(out, ", %s", _("disabled"));
}

void relay_timer_fields(cJSON *row, const struct relay_timer *timer, int unit)
{
	int cycle = relay_timer_cycle(timer);
	struct value word = value_word(relay_cycles, cycle);
	bool repeats = timer->options & TIMER_REPEATS;
	const char *warning = relay_timer_warning(timer);
	struct buffer schedule = { 0 };

	relay_timer_describe(&schedule, timer, unit);
	cJSON_AddStringToObject(row, N_("schedule"), buffer_text(&schedule));
	buffer_free(&schedule);
	cJSON_AddNumberToObject(row, N_("output"), timer->channel + 1);
	cJSON_AddItemToObject(row, "cycle", value_to_json(&word));
	cJSON_AddStringToObject(row, N_("start"), relay_moment_short(timer->start, cycle).text);
	cJSON_AddStringToObject(row, N_("end"), relay_moment_short(timer->end, cycle).text);
	cJSON_AddStringToObject(row, "on", repeats ? span_text(timer->on, unit, false).text : "");
	cJSON_AddStringToObject(row, N_("period"),
				repeats ? span_text(timer->period, unit, false).text : "");
	cJSON_AddBoolToObject(row, N_("enabled"), timer->options & TIMER_ENABLED);
	cJSON_AddNumberToObject(row, N_("on_raw"), timer->on);
	cJSON_AddNumberToObject(row, N_("period_raw"), timer->period);
	if (warning)
		cJSON_AddStringToObject(row, N_("warning"), warning);
}

static bool parse_raw(struct relay_timer *timer, const char *hex, struct error *err)
{
	struct buffer bytes = { 0 };
	bool good = hex_parse(&bytes, hex, NULL) && bytes.length == RELAY_TIMER_BYTES;

	if (good)
		relay_timer_decode((const uint8_t *)bytes.data, timer);
	buffer_free(&bytes);
	return good || fail(err, ERR_RANGE, _("raw= takes the 25 bytes of a timer in hex"));
}

static bool parse_setting(const char **settings, char *word, struct error *err)
{
	char *value = strchr(word, '=');
	struct nearest nearest = { .typed = word };

	if (!value)
		return fail(err, ERR_USAGE, _("\"%s\" is not KEY=VALUE"), word);
	*value++ = '\0';
	for (int key = 0; key < TIMER_KEYS; key++) {
		if (!strcmp(word, relay_timer_keys[key])) {
			settings[key] = value;
			return true;
		}
		nearest_offer(&nearest, relay_timer_keys[key]);
	}
	nearest_error(&nearest, err, _("a timer has no key \"%s\""), word);
	return false;
}

/* Cuts the text up. */
static bool parse_timer(struct relay_timer *timer, char *text, int unit, struct error *err)
{
	const char *settings[TIMER_KEYS] = { 0 };
	char *rest;

	if (text_starts(text_trim(text), "raw="))
		return parse_raw(timer, text + strlen("raw="), err);
	for (char *word = strtok_r(text, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
		if (!parse_setting(settings, word, err))
			return false;
	return relay_timer_make(timer, settings, unit, err);
}

static bool parse_timers(struct relay_schedule *schedule, char *text, int unit, struct error *err)
{
	char *rest;

	if (!*text)
		return fail(err, ERR_USAGE, _("to delete every timer, write timers=none"));
	for (char *part = strtok_r(text, ";", &rest); part; part = strtok_r(NULL, ";", &rest)) {
		if (schedule->count == RELAY_TIMERS_MAX)
			return fail(err, ERR_RANGE, _("the board holds at most %d timers"),
				    RELAY_TIMERS_USUAL);
		if (!parse_timer(&schedule->timers[schedule->count++], part, unit, err))
			return fail_within(err, _("timer %d"), schedule->count);
	}
	return true;
}

bool relay_schedule_parse(struct relay_schedule *schedule, const char *text, int unit,
			  struct error *err)
{
	char *copy = text_trim(xstrdup(text + strspn(text, "; ")));

	schedule->count = 0;
	bool good = !strcmp(copy, "none") || parse_timers(schedule, copy, unit, err);

	free(copy);
	return good;
}

static void format_settings(struct buffer *out, const struct relay_timer *timer, int unit)
{
	int cycle = relay_timer_cycle(timer);
	const struct word *word = word_by_number(relay_cycles, cycle);
	struct stamp start = relay_moment_exact(timer->start, cycle);
	struct stamp end = relay_moment_exact(timer->end, cycle);

	buffer_printf(out, "output=%d cycle=%s", timer->channel + 1, word ? word->word : "?");
	if (*start.text)
		buffer_printf(out, " start=%s", start.text);
	if (*end.text)
		buffer_printf(out, " end=%s", end.text);
	if (timer->on || timer->period)
		buffer_printf(out, " on=%s period=%s%s", span_text(timer->on, unit, false).text,
			      span_text(timer->period, unit, false).text,
			      timer->options & TIMER_REPEATS ? "" : " repeat=off");
	if (!(timer->options & TIMER_ENABLED))
		buffer_add_text(out, " enabled=off");
}

static void format_timer(struct buffer *out, const struct relay_timer *timer, int unit)
{
	struct buffer trial = { 0 };
	struct relay_timer again;
	uint8_t bytes[RELAY_TIMER_BYTES];

	format_settings(&trial, timer, unit);
	if (parse_timer(&again, trial.data, unit, NULL) && !memcmp(&again, timer, sizeof again)) {
		format_settings(out, timer, unit);
	} else {
		relay_timer_encode(timer, bytes);
		buffer_add_text(out, "raw=");
		for (size_t i = 0; i < sizeof bytes; i++)
			buffer_printf(out, "%02X", bytes[i]);
	}
	buffer_free(&trial);
}

void relay_schedule_format(struct buffer *out, const struct relay_schedule *schedule, int unit)
{
	if (!schedule->count)
		buffer_add_text(out, "none");
	for (int i = 0; i < schedule->count; i++) {
		buffer_add_text(out, i ? "; " : "");
		format_timer(out, &schedule->timers[i], unit);
	}
}
