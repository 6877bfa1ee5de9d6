#include "backend/core/alarm.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

static void announce(struct alarm *alarm, const char *what)
{
	site_notify(alarm->site, &(struct notice){ .type = NOTICE_ALARM,
						   .device = alarm->device,
						   .alarm = alarm,
						   .what = what,
						   .text = alarm->text });
}

static void alarm_free(struct alarm *alarm)
{
	list_remove(&alarm->site->alarms, alarm);
	if (alarm->device)
		list_remove(&alarm->device->alarms, alarm);
	timer_stop(&alarm->shelf);
	free(alarm->name);
	free(alarm->text);
	free(alarm);
}

static void free_if_over(struct alarm *alarm)
{
	if (!alarm->active && alarm->acknowledged && !alarm->shelved_until)
		alarm_free(alarm);
}

struct alarm *alarm_find(struct site *site, struct device *device, const char *name)
{
	const struct list *alarms = device ? &device->alarms : &site->alarms;

	LIST_EACH (alarms, struct alarm, alarm)
		if (alarm->device == device && !strcmp(alarm->name, name))
			return alarm;
	return NULL;
}

struct alarm *alarm_new(struct site *site, struct device *device, const char *name)
{
	if (site->alarms.count >= LIMIT_ALARMS && device) {
		finding_raise(device, &finding_limit, _("the site has more than %d alarms"),
			      LIMIT_ALARMS);
		return NULL;
	}
	struct alarm *alarm = xcalloc(1, sizeof *alarm);

	*alarm = (struct alarm){ .site = site, .device = device, .name = xstrdup(name) };
	list_add(&site->alarms, alarm);
	if (device)
		list_add(&device->alarms, alarm);
	return alarm;
}

void alarm_raise(struct site *site, struct device *device, const char *name, const char *format,
		 ...)
{
	struct alarm *alarm = alarm_find(site, device, name);
	char cut[LIMIT_MESSAGE];
	va_list args;

	if ((device && device->gone) || (!alarm && !(alarm = alarm_new(site, device, name))))
		return;
	va_start(args, format);
	char *text = secret_scrub(xvformat(format, args));
	va_end(args);
	xreplace(&alarm->text, text_copy(cut, sizeof cut, text));
	free(text);
	if (alarm->active)
		return;
	alarm->active = true;
	alarm->acknowledged = false;
	alarm->raised = loop_wall(site->loop);
	alarm->cleared = 0;
	alarm->count++;
	announce(alarm, "raised");
}

void alarm_clear(struct site *site, struct device *device, const char *name)
{
	struct alarm *alarm = alarm_find(site, device, name);

	if (!alarm || !alarm->active)
		return;
	alarm->active = false;
	alarm->cleared = loop_wall(site->loop);
	announce(alarm, "cleared");
	free_if_over(alarm);
}

void alarm_acknowledge(struct alarm *alarm)
{
	if (alarm->acknowledged)
		return;
	alarm->acknowledged = true;
	announce(alarm, "acknowledged");
	free_if_over(alarm);
}

static void unshelve(void *alarm)
{
	alarm_shelve(alarm, 0);
}

void alarm_shelve(struct alarm *alarm, int64_t ms)
{
	if (!ms && !alarm->shelved_until)
		return;
	timer_stop(&alarm->shelf);
	alarm->shelved_until = ms ? loop_now(alarm->site->loop) + ms : 0;
	if (ms)
		timer_start(&alarm->shelf, alarm->site->loop, ms, unshelve, alarm);
	announce(alarm, ms ? "shelved" : "unshelved");
	free_if_over(alarm);
}

size_t alarm_count(const struct site *site, const struct device *device)
{
	const struct list *alarms = device ? &device->alarms : &site->alarms;
	size_t count = 0;

	LIST_EACH (alarms, struct alarm, alarm)
		count += alarm->active && !alarm->shelved_until;
	return count;
}

void alarms_drop(struct site *site, const struct device *device)
{
	const struct list *alarms = device ? &device->alarms : &site->alarms;

	for (size_t i = alarms->count; i > 0; i--)
		alarm_free(alarms->items[i - 1]);
}

void alarm_rule_free(void *item)
{
	struct alarm_rule *rule = item;

	free(rule->name);
	free(rule->device);
	free(rule->point);
	free(rule->equals);
	free(rule);
}
