/*
 * Rain sets in, one phase of lift-1's supply sags, and the pump trips at 02:13. The well overfills,
 * and the platform tries a start in vain. It runs again once the phase is back.
 */
#include "backend/sim/demo_night.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "backend/monitor/rule.h"
#include "backend/monitor/timeline.h"
#include "backend/site/site_file.h"
#include "backend/store/blackbox.h"

#define PERIOD (30 * SECOND)

/* Minutes from the trip. */
enum {
	DUSK = -253,
	RAIN = -45,
	SAG = -15,
	OUTAGE = 18,
	OUTAGE_END = 22,
	REMOTE_START = 38,
	RECOVERY = 52,
	RAIN_END = 70,
	DAWN = 227,
};

static const char sections[] =
	"[device lift-1]\nid = pump:XTWSCLC/JS\n"
	"[alarm wet-well-high]\ndevice = pump:*\npoint = CurrentLiquidLevel\n"
	"above = 6\ndeadband = 0.2\n";

struct night {
	struct link *link;
	double level, volume;
	bool running;
	unsigned seed;
};

static int64_t last_trip(int64_t now)
{
	struct tm parts;

	localtime_r(&(time_t){ now / SECOND }, &parts);
	parts.tm_mday -= parts.tm_hour * 60 + parts.tm_min <= 2 * 60 + 13;
	parts.tm_hour = 2;
	parts.tm_min = 13;
	parts.tm_sec = 0;
	parts.tm_isdst = -1;
	return (int64_t)mktime(&parts) * SECOND;
}

static void publish(const struct night *night, const char *name, char *payload)
{
	char *topic = xformat("/sys/XTWSCLC/JS/%s", name);

	link_inject(&(struct frame){ .link = night->link,
				     .topic = topic,
				     .data = (const uint8_t *)payload,
				     .length = strlen(payload) });
	free(topic);
	free(payload);
}

static int around(struct night *night, double value, int noise)
{
	return (int)lround(value) + rand_r(&night->seed) % (2 * noise + 1) - noise;
}

static void sample(struct night *night, double minute)
{
	bool tripped = minute >= 0 && minute < RECOVERY;
	double sag = minute >= SAG && minute < RECOVERY ? fmin((minute - SAG) / -SAG, 1) : 0;
	double inflow = minute >= RAIN && minute < RAIN_END ? 0.045 : 0.015;

	night->running = !tripped && (night->level >= 3 || (night->running && night->level > 1) ||
				      (minute >= SAG && minute < 0));
	night->level = fmax(night->level + inflow - night->running * 0.06 * (1 - sag / 2), 0.5);
	night->volume += night->running * 0.4;
	int on = night->running;

	if (night->link->state != LINK_UP)
		return;
	publish(night, "telemetry/real_time_data",
		xformat("{\"productKey\":\"XTWSCLC\",\"deviceId\":\"JS\",\"timeStamp\":%" PRId64
			",\"data\":{\"CurrentLiquidLevel\":%.0f,\"OpenLiquidLevel\":30,"
			"\"AddLiquidLevel\":45,\"StopLiquidLevel\":10,\"PumpStatus\":%d,"
			"\"SystemStatus\":2,\"FaultAlarm\":%d,\"FailureNumber\":%d,\"Ua\":%d,"
			"\"Ub\":%d,\"Uc\":%d,\"Ia\":%d,\"Ib\":%d,\"Ic\":%d,\"InstantFlow\":%d,"
			"\"TotalFlow\":%.0f}}",
			loop_wall(night->link->site->loop), night->level * 10, tripped ? 3 : 1 + on,
			tripped, 1 + (minute >= 0), around(night, 2204 - 15 * on, 4),
			around(night, 2210 - 15 * on, 4),
			around(night, 2198 - 15 * on - 520 * sag, 4),
			on * around(night, 121 + 62 * sag, 1),
			on * around(night, 123 + 58 * sag, 1),
			on * around(night, 119 - 70 * sag, 1),
			on * around(night, 480 - 150 * sag, 8), night->volume * 10));
}

static void happen(struct night *night, int minute)
{
	if (minute == OUTAGE)
		link_set_state(night->link, LINK_DOWN, _("the broker closed the connection"));
	if (minute == DUSK || minute == OUTAGE_END)
		link_set_state(night->link, LINK_UP, NULL);
	if (minute != REMOTE_START)
		return;
	publish(night, "config/set",
		xstrdup("{\"productKey\":\"XTWSCLC\",\"deviceId\":\"JS\",\"id\":\"7301\",\"data\":{\"autoControlSet\":1}}"));
	publish(night, "config/set_reply",
		xstrdup("{\"productKey\":\"XTWSCLC\",\"deviceId\":\"JS\",\"requestId\":\"7301\",\"status\":200}"));
}

static void play(struct site *site, int64_t trip, int64_t now, const char *folder)
{
	struct night night = { .link = site->links.items[0], .level = 1.4, .volume = 57000 };
	struct rules *rules = rules_start(site);

	timeline_start(site);
	struct blackbox *box = blackbox_start(site, folder, QUOTA_USUAL);

	for (int64_t at = DUSK * MINUTE; at < DAWN * MINUTE && trip + at + PERIOD < now;
	     at += PERIOD) {
		if (at % MINUTE == 0)
			happen(&night, (int)(at / MINUTE));
		sample(&night, (double)at / MINUTE);
		loop_advance(site->loop, PERIOD);
	}
	timeline_stop(site);
	blackbox_stop(box);
	rules_stop(rules);
}

void demo_night_record(const struct site *demo, const char *folder)
{
	int64_t now = loop_wall(demo->loop);
	int64_t trip = last_trip(now);
	struct site *site = site_new(loop_new_virtual(trip + DUSK * MINUTE));
	struct buffer text = { 0 };

	site->replaying = site->simulated = true;
	LIST_EACH (&demo->links, const struct link, link)
		if (link_is_broker(link))
			buffer_printf(&text, "[broker %s]\nurl = %s\n%s",
				      link->name ? link->name : "", link->url, sections);
	if (text.length && site_load_text(site, "night", text.data, NULL)) {
		xreplace(&site->name, demo->name);
		play(site, trip, now, folder);
	}
	buffer_free(&text);
	site_free(site);
}
