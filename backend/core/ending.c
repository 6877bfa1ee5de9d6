#include "backend/core/ending.h"

#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/util/text.h"

#define SHORTEST_ROUND (3 * SECOND) /* seeing an end takes this, whatever --timeout says */
#define BETWEEN_ROUNDS 250
#define TEND_PERIOD SECOND
#define EXIT_TIME (2 * SECOND) /* within which a single command that has given up is gone */

struct owed {
	struct site *site;
	char *url, *id, *alarm; /* with `number`, which ending it is */
	int number;
	char *text, *verb, *words;    /* as in struct ending and its def */
	const struct ending_def *def; /* NULL if it is not to be sent */
	struct device *device;	      /* NULL while the site lacks it */
	struct request *pursuit;
	int64_t send_from; /* loop time; FOREVER while its own request still tries */
	bool acknowledged, over;
	struct timer timer;
};

static void tend(void *context);

static bool shares_alarm(const struct owed *owed, const char *url, const char *id,
			 const char *alarm)
{
	return !owed->over && !strcmp(owed->url, url) && !strcmp(owed->id, id) &&
	       !strcmp(owed->alarm, alarm);
}

static struct owed *find(struct site *site, const char *url, const char *id, const char *alarm,
			 int number)
{
	LIST_EACH (&site->endings, struct owed, owed)
		if (owed->number == number && shares_alarm(owed, url, id, alarm))
			return owed;
	return NULL;
}

/* Without its device the alarm is the site's own, so that it can still be acknowledged. */
static char *alarm_name(const struct owed *owed)
{
	return owed->device ? xstrdup(owed->alarm) : xformat("%s %s", owed->alarm, owed->id);
}

static struct alarm *alarm_of(const struct owed *owed)
{
	char *name = alarm_name(owed);
	struct alarm *alarm = alarm_find(owed->site, owed->device, name);

	free(name);
	return alarm;
}

static void update_alarm(const struct owed *owed)
{
	struct buffer text = { 0 };
	char *name = alarm_name(owed);

	LIST_EACH (&owed->site->endings, const struct owed, each)
		if (each->device == owed->device &&
		    shares_alarm(each, owed->url, owed->id, owed->alarm))
			buffer_join(&text, "; ", each->text);
	if (text.length)
		alarm_raise(owed->site, owed->device, name, "%s", text.data);
	else
		alarm_clear(owed->site, owed->device, name);
	buffer_free(&text);
	free(name);
}

static void announce(const struct owed *owed, const char *what)
{
	cJSON *fields = cJSON_CreateObject();

	json_printf(fields, "ending", "%s %s %s %d", owed->url, owed->id, owed->alarm,
		    owed->number);
	cJSON_AddStringToObject(fields, "url", owed->url);
	cJSON_AddStringToObject(fields, "id", owed->id);
	cJSON_AddStringToObject(fields, "alarm", owed->alarm);
	cJSON_AddNumberToObject(fields, "number", owed->number);
	cJSON_AddStringToObject(fields, "verb", owed->verb);
	cJSON_AddStringToObject(fields, "words", owed->words);
	site_notify(owed->site, &(struct notice){ .type = NOTICE_ENDING,
						  .device = owed->device,
						  .what = what,
						  .text = owed->text,
						  .fields = fields });
	cJSON_Delete(fields);
}

static void tend_soon(void *context, const struct notice *notice UNUSED)
{
	struct owed *owed = context;

	timer_start(&owed->timer, owed->site->loop, 0, tend, owed);
}

static struct owed *create(struct site *site, const char *url, const char *id, const char *alarm,
			   int number)
{
	struct owed *owed = xcalloc(1, sizeof *owed);

	*owed = (struct owed){ .site = site,
			       .url = xstrdup(url),
			       .id = xstrdup(id),
			       .alarm = xstrdup(alarm),
			       .number = number };
	list_add(&site->endings, owed);
	site_listen(site, NOTICE_LINK | NOTICE_ALARM, tend_soon, owed);
	tend_soon(owed, NULL);
	return owed;
}

static void owed_free(void *item)
{
	struct owed *owed = item;

	site_unlisten(owed->site, tend_soon, owed);
	timer_stop(&owed->timer);
	free(owed->url);
	free(owed->id);
	free(owed->alarm);
	free(owed->text);
	free(owed->verb);
	free(owed->words);
	free(owed);
}

static void stop_sending(struct owed *owed)
{
	if (!owed->pursuit)
		return;
	request_begin_ending(owed->pursuit, 0);
	request_cancel(owed->pursuit);
}

static void settle(struct owed *owed)
{
	owed->over = true;
	if (owed->pursuit)
		request_end(owed->pursuit, OUTCOME_CONFIRMED, _("its end was seen at last"));
	stop_sending(owed);
	announce(owed, "seen");
	update_alarm(owed);
}

static void pursue(struct request *request)
{
	struct owed *owed = request->data;
	const struct ending_def *def = owed->def;
	enum ending_result result = ENDING_UNSEEN;

	if (!def || !guard_pass(request, &(struct change){ 0 }))
		return;
	while (result == ENDING_UNSEEN && !request->cancelled && request_alive(request)) {
		request_begin_ending(request, def->round);
		result = def->attempt(request, owed->number, NULL);
		if (result != ENDING_UNSEEN || request->cancelled)
			break;
		request_begin_ending(request, def->round);
		request_pause(request, BETWEEN_ROUNDS);
	}
	if (result == ENDING_SEEN && !owed->over)
		settle(owed);
	if (result > ENDING_SEEN)
		owed->def = NULL;
	request_end(request, result > ENDING_SEEN ? OUTCOME_MISMATCH : OUTCOME_UNKNOWN, "%s",
		    owed->text);
}

static void pursued(struct request *request)
{
	struct owed *owed = request->data;

	owed->pursuit = NULL;
	/* The guard would say the same next time. */
	if (request->outcome == OUTCOME_BLOCKED && !request->cancelled)
		owed->def = NULL;
	request_free(request);
}

/* A request of the site's own, so that the guard and the journal see it as any other write. */
static void send_again(struct owed *owed)
{
	static const struct action_def action = { .name = "end", .risk = RISK_STOP };
	struct link *link = owed->device->link;

	/* Equipment that may be moving cannot sit out a long back-off. */
	if (link->state == LINK_DOWN && !link->halted &&
	    loop_now(owed->site->loop) - link->since >= TEND_PERIOD)
		link_start(link);
	if (link->state != LINK_UP)
		return;
	owed->pursuit = request_new(owed->device, REQUEST_ACTION, pursue);
	owed->pursuit->action = &action;
	owed->pursuit->risk = action.risk;
	owed->pursuit->data = owed;
	free(owed->pursuit->command);
	owed->pursuit->command = strcmp(owed->verb, "do")
					 ? xformat("%s %s", owed->verb, owed->words)
					 : xstrdup(owed->words);
	request_submit(owed->pursuit, pursued);
}

static struct device *locate(const struct owed *owed)
{
	LIST_EACH (&owed->site->links, struct link, link) {
		struct device *device = strcmp(link->url, owed->url) ? NULL
					: link_is_broker(link) ? device_open(link, "%s", owed->id)
							       : link->device;

		if (device)
			return device;
	}
	return NULL;
}

static void follow_device(struct owed *owed)
{
	struct device *device = owed->device && !owed->device->gone ? owed->device : locate(owed);
	struct owed before = *owed;

	if (device == owed->device)
		return;
	stop_sending(owed);
	owed->device = device;
	update_alarm(&before);
	update_alarm(owed);
}

/* On its device the alarm stays active until the end is seen. Elsewhere nothing could clear it. */
static void heed_acknowledgement(struct owed *owed)
{
	const struct alarm *alarm = alarm_of(owed);

	if (!owed->acknowledged && alarm && alarm->acknowledged) {
		owed->acknowledged = true;
		owed->def = NULL;
		stop_sending(owed);
		announce(owed, "acknowledged");
	}
	if (owed->acknowledged && (!owed->device || owed->device->gone)) {
		owed->over = true;
		update_alarm(owed);
	}
}

static void tend(void *context)
{
	struct owed *owed = context;
	struct site *site = owed->site;

	if (!owed->over)
		heed_acknowledgement(owed);
	if (owed->over && !owed->pursuit) {
		list_remove(&site->endings, owed);
		owed_free(owed);
		return;
	}
	timer_start(&owed->timer, site->loop, TEND_PERIOD, tend, owed);
	if (owed->over || site->closing)
		return;
	follow_device(owed);
	if (owed->device && !owed->acknowledged)
		device_want(owed->device);
	if (owed->device && owed->def && !owed->pursuit && loop_now(site->loop) >= owed->send_from)
		send_again(owed);
}

char *ending_advice(const struct ending *ending, const struct device *device)
{
	struct buffer text = { 0 };

	buffer_printf(&text, "%s fieldcon ", ending->text);
	if (link_is_broker(device->link)) {
		buffer_add_text(&text, "-c ");
		text_quote_shell(&text, device->link->url);
		buffer_add_byte(&text, ' ');
	}
	buffer_printf(&text, "%s ", ending->def->command);
	text_quote_shell(&text, device->id);
	buffer_printf(&text, " %s", ending->words);
	return buffer_take(&text);
}

static struct owed *find_on(struct device *device, const struct ending_def *def, int number)
{
	return find(device->site, device->link->url, device->id, def->alarm, number);
}

static struct owed *owe(struct device *device, const struct ending *ending, int64_t send_from)
{
	const struct ending_def *def = ending->def;
	struct owed *owed = find_on(device, def, ending->number);

	if (!owed) {
		owed = create(device->site, device->link->url, device->id, def->alarm,
			      ending->number);
		owed->device = device;
	}
	const struct alarm *alarm = alarm_of(owed);

	/* An acknowledgement was for what was owed then. */
	if (alarm && alarm->acknowledged)
		alarm_clear(device->site, alarm->device, alarm->name);
	free(owed->text);
	owed->text = ending_advice(ending, device);
	xreplace(&owed->verb, def->command);
	xreplace(&owed->words, ending->words);
	owed->def = def;
	owed->send_from = send_from;
	owed->acknowledged = false;
	announce(owed, "owed");
	update_alarm(owed);
	tend_soon(owed, NULL);
	return owed;
}

enum ending_result ending_run(struct request *request, const struct ending *ending, void *context)
{
	struct site *site = request->site;
	struct device *device = request->device;
	const struct ending_def *def = ending->def;
	int64_t limit = loop_now(site->loop) + request_time_left(request);
	enum ending_result result = ENDING_UNSEEN;
	/* With no link it is owed at once, so that not even a kill can lose it. */
	bool failed = device->link->state != LINK_UP;

	do {
		if (failed)
			owe(device, ending, FOREVER);
		request_begin_ending(request, MAX(MIN(limit - loop_now(site->loop), def->round),
						  SHORTEST_ROUND));
		result = def->attempt(request, ending->number, context);
		failed = true;
	} while (result == ENDING_UNSEEN && !site->monitoring && !request->cancelled &&
		 !request->outcome && limit - loop_now(site->loop) >= SECOND);

	struct owed *owed = find_on(device, def, ending->number);
	const struct alarm *alarm = owed ? alarm_of(owed) : NULL;
	bool waived = alarm && alarm->acknowledged && owed->send_from == FOREVER;

	if (result == ENDING_SEEN && owed)
		settle(owed);
	else if (result == ENDING_NEEDLESS && owed)
		owed->def = NULL;
	else if (result == ENDING_RESISTED && !waived)
		owe(device, ending, 0)->def = NULL;
	else if (result == ENDING_UNSEEN && !waived)
		owe(device, ending, loop_now(site->loop) + (site->monitoring ? 0 : EXIT_TIME));
	return result;
}

void ending_seen(struct device *device, const struct ending_def *def, int number)
{
	const struct frame *frame = device->site->frame;
	struct owed *owed = find_on(device, def, number);

	if (owed && !(frame && (frame->retained || frame->waited)))
		settle(owed);
}

void ending_offers(const struct alarm *alarm, struct list *commands)
{
	LIST_EACH (&alarm->site->endings, const struct owed, owed) {
		struct buffer command = { 0 };

		if (owed->over || !owed->device || alarm_of(owed) != alarm)
			continue;
		buffer_printf(&command, "%s ", owed->verb);
		text_quote(&command, device_label(owed->device));
		buffer_printf(&command, " %s", owed->words);
		list_add(commands, buffer_take(&command));
	}
}

void ending_inherit(struct site *site, const cJSON *fields, const char *text)
{
	const char *url = json_string(fields, "url");
	const char *id = json_string(fields, "id");
	const char *alarm = json_string(fields, "alarm");
	const char *verb = json_string(fields, "verb");
	const char *words = json_string(fields, "words");
	int number;

	if (!url || !id || !alarm || !verb || !words ||
	    !json_integer(json_get(fields, "number"), &number) ||
	    find(site, url, id, alarm, number))
		return;
	struct owed *owed = create(site, url, id, alarm, number);

	owed->text = xstrdup(text);
	owed->verb = xstrdup(verb);
	owed->words = xstrdup(words);
	owed->device = locate(owed);
	update_alarm(owed);
}

void endings_close(struct site *site)
{
	LIST_EACH (&site->endings, struct owed, owed) {
		if (!owed->over)
			heed_acknowledgement(owed);
		stop_sending(owed);
	}
}

void endings_free(struct site *site)
{
	list_free(&site->endings, owed_free);
}
