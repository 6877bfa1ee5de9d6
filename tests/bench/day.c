/*
 * For the benchmark. Usage: day FOLDER URL HOURS
 * Records that many hours of 100 pumps that report each 10 s, up to an hour ago, on a virtual loop.
 * Then it prints the bytes of the same as a capture, and the ms that trends of it take.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/monitor/timeline.h"
#include "backend/site/url.h"
#include "backend/store/blackbox.h"
#include "backend/store/capture.h"
#include "backend/store/past.h"

enum {
	PUMPS = 100,
	COLUMNS = 200,
};

static const struct {
	const char *name;
	int least, most;
} readings[] = {
	{ "CurrentLiquidLevel", 10, 80 },
	{ "OpenLiquidLevel", 30, 30 },
	{ "AddLiquidLevel", 45, 45 },
	{ "StopLiquidLevel", 10, 10 },
	{ "RunTime", 0, 60 },
	{ "TotalRunTime", 12345, 12345 },
	{ "FailureNumber", 12, 12 },
	{ "Ua", 2180, 2240 },
	{ "Ub", 2180, 2240 },
	{ "Uc", 2180, 2240 },
	{ "Ia", 110, 130 },
	{ "Ib", 110, 130 },
	{ "Ic", 110, 130 },
	{ "SystemStatus", 2, 2 },
	{ "FaultAlarm", 0, 0 },
	{ "InstantFlow", 400, 500 },
	{ "FMLiquidLevel", 10, 80 },
	{ "FlowSpeed", 5, 20 },
	{ "FMFlow", 400, 500 },
	{ "COD", 10, 40 },
	{ "Turbidity", 1, 99 },
};

static size_t capture_bytes;

static void weigh(void *context, const struct notice *notice)
{
	struct capture_writer *writer = context;

	capture_add_notice(writer, notice);
	capture_bytes += writer->out.length;
	buffer_clear(&writer->out);
}

/* Readings are noise over their whole range, which packs worse than a real pump's. Each pump starts
 * once an hour. */
static void report(struct link *link, int pump, int round)
{
	char *topic = xformat("/sys/BENCH/P%d/telemetry/real_time_data", pump);
	struct buffer text = { 0 };

	buffer_printf(
		&text,
		"{\"productKey\":\"BENCH\",\"deviceId\":\"P%d\",\"clientId\":\"c%d\",\"timeStamp\":%" PRId64
		",\"data\":{\"PumpStatus\":%d,\"TotalEQ\":%d,\"TotalFlow\":%d",
		pump, pump, loop_wall(link->site->loop), 1 + (round + 7 * pump) / 180 % 2,
		50000 + 97 * pump + round / 3, 70000 + 89 * pump + round);
	for (size_t i = 0; i < COUNT(readings); i++)
		buffer_printf(&text, ",\"%s\":%ld", readings[i].name,
			      readings[i].least +
				      random() % (readings[i].most - readings[i].least + 1));
	buffer_add_text(&text, "}}");
	link_inject(&(struct frame){ .link = link,
				     .topic = topic,
				     .data = (const uint8_t *)text.data,
				     .length = text.length });
	buffer_free(&text);
	free(topic);
}

static void count_span(void *count, const struct past_span *span UNUSED)
{
	++*(int *)count;
}

static int64_t time_trend(const char *folder, const struct device *pump, int64_t until,
			  int64_t span)
{
	int64_t began = clock_monotonic();
	struct past *past = past_open(folder, NULL, NULL, NULL);
	int count = 0;

	if (!past ||
	    !past_trend(past, pump, "Ua", until - span, until, span / COLUMNS, count_span, &count,
			NULL) ||
	    count < COLUMNS / 2)
		abort();
	past_close(past);
	return clock_monotonic() - began;
}

int main(int argc, char **argv)
{
	int hours = argc == 4 ? (int)strtol(argv[3], NULL, 10) : 0;
	struct site *site = site_new(loop_new_virtual(clock_wall() - (hours + 1) * HOUR));
	struct capture_writer writer = { .site = site };
	int64_t slowest = 0;

	site->replaying = true;
	struct link *link = hours > 0 ? link_add(site, "main", argv[2], NULL) : NULL;

	if (!link)
		return 2;
	timeline_start(site);
	struct blackbox *box = blackbox_start(site, argv[1], QUOTA_USUAL);

	capture_begin_now(&writer);
	site_listen(site, CAPTURE_NOTICES, weigh, &writer);
	link_set_state(link, LINK_UP, NULL);
	for (int sent = 0; sent < hours * 360 * PUMPS; sent++) {
		report(link, sent % PUMPS, sent / PUMPS);
		loop_advance(site->loop, 10 * SECOND / PUMPS - 20 + random() % 41);
	}
	blackbox_stop(box);
	int64_t whole =
		time_trend(argv[1], site->devices.items[7], loop_wall(site->loop), hours * HOUR);

	for (int part = 1; part < hours; part++) {
		int64_t ms = time_trend(argv[1], site->devices.items[7], loop_wall(site->loop),
					part * HOUR);

		slowest = MAX(slowest, ms);
	}
	printf("%zu %" PRId64 " %" PRId64 "\n", capture_bytes, whole, slowest);
	return 0;
}
