#include "backend/sim/sim.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "backend/util/text.h"

enum {
	TICK = 100,
	SLOW_DELAY = 3000,
	DRIFT_MINUTES = 47,
};

struct sim *sim_new(const struct sim_kind *kind, struct loop *loop, sim_listener *listener,
		    void *context)
{
	struct sim *sim = xcalloc(1, sizeof *sim);

	sim->kind = kind;
	sim->loop = loop;
	sim->listener = listener;
	sim->context = context;
	sim->given = cJSON_CreateObject();
	sim->address = cJSON_CreateObject();
	return sim;
}

static void tick(void *context)
{
	struct sim *sim = context;
	int64_t elapsed = loop_now(sim->loop) - sim->ticked;

	sim->ticked += elapsed;
	timer_start(&sim->ticker, sim->loop, TICK, tick, sim);
	sim->kind->tick(sim, (double)MIN(elapsed, 5 * SECOND) / SECOND);
}

static bool start_faults(struct sim *sim, struct error *err)
{
	struct list names = { 0 };
	bool ok = true;

	sim_split(sim_text(sim, "fault"), ",", &names);
	LIST_EACH (&names, char, name) {
		char line[128];

		snprintf(line, sizeof line, "fault %s", name);
		ok = ok && sim_control(sim, line, err);
	}
	list_free(&names, free);
	return ok;
}

bool sim_start(struct sim *sim, struct error *err)
{
	const char *id = sim_text(sim, "id");

	sim->seed = id ? (uint32_t)hash_bytes(id, strlen(id)) : 1;
	sim->state = xcalloc(1, sim->kind->state_size);
	sim->ticked = loop_now(sim->loop);
	if (!sim->kind->start(sim, err))
		return false;
	if (sim->kind->tick)
		timer_start(&sim->ticker, sim->loop, 0, tick, sim);
	return start_faults(sim, err);
}

void sim_free(struct sim *sim)
{
	sim->listener = NULL;
	timer_stop(&sim->ticker);
	if (sim->io)
		sim->kind->medium->close(sim);
	if (sim->state && sim->kind->stop)
		sim->kind->stop(sim);
	list_free(&sim->faults, NULL);
	cJSON_Delete(sim->given);
	cJSON_Delete(sim->address);
	free(sim->state);
	free(sim);
}

PRINTF(4, 0)
static void report(struct sim *sim, const char *what, cJSON *fields, const char *format,
		   va_list args)
{
	if (!sim->listener) {
		cJSON_Delete(fields);
		return;
	}
	char *text = xvformat(format, args);

	cJSON_AddStringToObject(fields, "what", what);
	cJSON_AddStringToObject(fields, "text", text);
	free(text);
	sim->listener(sim->context, sim, fields);
}

void sim_event(struct sim *sim, const char *what, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	report(sim, what, cJSON_CreateObject(), format, args);
	va_end(args);
}

void sim_event_with(struct sim *sim, const char *what, cJSON *fields, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	report(sim, what, fields, format, args);
	va_end(args);
}

void sim_trace(struct sim *sim, const char *topic, const void *data, size_t length)
{
	struct buffer masked = { 0 }, shown = { 0 };

	if (!sim_is(sim, "trace", "on"))
		return;
	cJSON *fields = cJSON_CreateObject();

	if (!secret_mask(&masked, data, length))
		buffer_add(&masked, data, length);
	text_escape(&shown, buffer_text(&masked), masked.length);
	if (topic)
		cJSON_AddStringToObject(fields, "topic", topic);
	cJSON_AddStringToObject(fields, "payload", buffer_text(&shown));
	sim_event_with(sim, "received", fields, "received %s%s%s", topic ? topic : "",
		       topic ? " " : "", buffer_text(&shown));
	buffer_free(&masked);
	buffer_free(&shown);
}

int64_t sim_delay(const struct sim *sim)
{
	return sim_ms(sim, "delay") + (sim_faulty(sim, "slow") ? SLOW_DELAY : 0);
}

int64_t sim_clock(const struct sim *sim)
{
	return loop_wall(sim->loop) + (sim_faulty(sim, "drift") ? DRIFT_MINUTES * MINUTE : 0);
}

struct stamp sim_date(const struct sim *sim, int64_t offset)
{
	time_t seconds = (sim_clock(sim) + offset) / SECOND;
	struct stamp stamp;
	struct tm at;

	localtime_r(&seconds, &at);
	snprintf(stamp.text, sizeof stamp.text, "%d-%d-%d %02d:%02d:%02d", at.tm_year + 1900,
		 at.tm_mon + 1, at.tm_mday, at.tm_hour, at.tm_min, at.tm_sec);
	return stamp;
}

double sim_noise(struct sim *sim, double size)
{
	if (sim_is(sim, "still", "on"))
		return 0;
	sim->seed = sim->seed * 1664525 + 1013904223;
	return ((double)(sim->seed >> 8) / (1 << 23) - 1) * size;
}

bool sim_every(const struct sim *sim, int64_t *due, int64_t period)
{
	int64_t now = loop_now(sim->loop);

	if (!period || now < *due)
		return false;
	*due = now - *due < period ? *due + period : now + period;
	return true;
}
