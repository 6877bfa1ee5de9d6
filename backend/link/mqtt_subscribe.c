/* Subscriptions. A refusal shows only in the SUBACK, so each is kept until that arrives. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/filters.h"
#include "backend/link/mqtt.h"
#include "backend/link/mqtt_attempt.h"
#include "backend/site/select.h"

enum {
	SUBACK_FAILURE = 0x80,
	PACKET_FILTERS = 8, /* AWS IoT Core hangs up at more */
};

struct subscription {
	int id;
	bool leaving; /* it is an UNSUBSCRIBE */
	struct list filters;
};

const struct finding_def finding_subscription_refused = {
	.name = "subscription-refused",
	.advice = N_("Devices on those topics cannot be heard. Allow the topics in the broker's "
		     "access list, or leave them out with only=."),
};

const struct finding_def finding_filter_refused = {
	.name = "filter-refused",
	.advice = N_("Many brokers refuse #, +/# and $SYS/#. Subscribe to something narrower, such "
		     "as plant/#, or allow the filter in the access list."),
};

static void subscription_free(void *item)
{
	struct subscription *subscription = item;

	list_free(&subscription->filters, free);
	free(subscription);
}

static bool is_pending(const struct mqtt *mqtt, const char *filter)
{
	LIST_EACH (&mqtt->subscriptions, const struct subscription, subscription)
		if (filters_have(&subscription->filters, filter))
			return true;
	return false;
}

/* Takes the filters, and leaves the list empty. */
static void send_packet(struct mqtt *mqtt, struct list *filters, bool leaving)
{
	struct subscription *sent = xcalloc(1, sizeof *sent);
	char *const *texts = (char *const *)filters->items;
	int count = (int)filters->count;
	struct error err = { 0 };

	*sent = (struct subscription){ .leaving = leaving, .filters = *filters };
	*filters = (struct list){ 0 };
	list_add(&mqtt->subscriptions, sent);
	int code = leaving ? mosquitto_unsubscribe_multiple(mqtt->handle, &sent->id, count, texts,
							    NULL)
			   : mosquitto_subscribe_multiple(mqtt->handle, &sent->id, count, texts, 0,
							  0, NULL);

	if (code == MOSQ_ERR_INVAL || code == MOSQ_ERR_MALFORMED_UTF8) {
		error_set(&err, ERR_USAGE,
			  _("A topic filter is not valid. Check only= and the topic options."));
		mqtt_withdraw_filters(mqtt, NULL);
		mqtt_fail(mqtt, STEP_SUBSCRIBE, &err);
	} else if (code) {
		mqtt_fail_broken(mqtt, code, errno);
	}
}

/* Sends those of the filters that are neither among `others` nor on their way. */
static void send_difference(struct mqtt *mqtt, const struct list *filters,
			    const struct list *others, bool leaving)
{
	struct list packet = { 0 };

	LIST_EACH (filters, const char, filter) {
		if (!mqtt->failed && !filters_have(others, filter) && !is_pending(mqtt, filter))
			list_add(&packet, xstrdup(filter));
		if (packet.count == PACKET_FILTERS)
			send_packet(mqtt, &packet, leaving);
	}
	if (packet.count)
		send_packet(mqtt, &packet, leaving);
}

static void open_link(struct mqtt *mqtt)
{
	struct link *link = mqtt->link;
	struct buffer unheard = { 0 };
	struct error err = { 0 };

	if (link->hearing.refused.count)
		link_judge_refusals(link, &unheard);
	if (unheard.length && !mqtt->granted.count) {
		error_set(&err, ERR_LINK,
			  _("The broker refused every subscription. Allow these topics in its "
			    "access list: %s"),
			  unheard.data);
		link->refused = true;
		mqtt_fail(mqtt, STEP_SUBSCRIBE, &err);
	} else {
		if (unheard.length)
			finding_raise(link->device, &finding_subscription_refused,
				      _("The broker refused the subscription to %s"), unheard.data);
		mqtt_enter(mqtt, STEP_ANSWER);
		link_opened(link);
	}
	buffer_free(&unheard);
}

/* A refusal brings out narrower filters. Those that a wider one covers go once that is granted. */
void mqtt_subscribe_all(struct mqtt *mqtt)
{
	struct list wanted = { 0 };

	if (mqtt->step == STEP_LOGIN) {
		hearing_reset(&mqtt->link->hearing);
		mqtt_enter(mqtt, STEP_SUBSCRIBE);
	}
	link_filters(mqtt->link, &wanted);
	send_difference(mqtt, &wanted, &mqtt->granted, false);
	if (!mqtt->subscriptions.count)
		send_difference(mqtt, &mqtt->granted, &wanted, true);
	list_free(&wanted, free);
	mqtt->link->hearing.subscribing = mqtt->subscriptions.count > 0;
	if (!mqtt->subscriptions.count && mqtt->step == STEP_SUBSCRIBE && !mqtt->failed)
		open_link(mqtt);
}

static void note_refusal(struct link *link, const char *filter)
{
	list_add(&link->hearing.refused, xstrdup(filter));
	if (filters_have(&link->extra_filters, filter) || link->state == LINK_UP)
		finding_raise(link->device, &finding_filter_refused,
			      _("The broker refused the subscription to %s"), filter);
}

static void take_answer(struct mqtt *mqtt, int id, int count, const int *granted)
{
	struct subscription *answered = NULL;

	mqtt->packets++;
	LIST_EACH (&mqtt->subscriptions, struct subscription, subscription)
		if (subscription->id == id)
			answered = subscription;
	if (!answered || mqtt->failed)
		return;
	list_remove(&mqtt->subscriptions, answered);
	LIST_EACH (&answered->filters, const char, filter) {
		if (answered->leaving)
			filters_remove(&mqtt->granted, filter);
		else if (filter_at < (size_t)count && granted[filter_at] < SUBACK_FAILURE)
			list_add(&mqtt->granted, xstrdup(filter));
		else
			note_refusal(mqtt->link, filter);
	}
	subscription_free(answered);
	if (mqtt->subscriptions.count)
		return;
	mqtt_expect_copies(mqtt);
	mqtt_subscribe_all(mqtt);
}

void mqtt_subscribed(struct mosquitto *handle UNUSED, void *context, int id, int count,
		     const int *granted)
{
	take_answer(context, id, count, granted);
}

void mqtt_unsubscribed(struct mosquitto *handle UNUSED, void *context, int id)
{
	take_answer(context, id, 0, NULL);
}

/* A topic that was only looked at must not keep the other devices off it. */
static bool withdraw_device(struct link *link, const char *filter)
{
	LIST_EACH (&link->site->devices, struct device, device) {
		if (device->link != link || device_is_kept(device) ||
		    strcmp(strchr(device->id, ':') + 1, filter) != 0)
			continue;
		finding_raise(device, &finding_filter_refused,
			      _("The broker refused the subscription to %s"), filter);
		return true;
	}
	return false;
}

void mqtt_withdraw_filters(struct mqtt *mqtt, struct buffer *names)
{
	LIST_EACH (&mqtt->subscriptions, const struct subscription, subscription)
		LIST_EACH (&subscription->filters, const char, filter)
			if (!subscription->leaving &&
			    (filters_remove(&mqtt->link->extra_filters, filter) ||
			     withdraw_device(mqtt->link, filter)) &&
			    names)
				buffer_join(names, ", ", filter);
}

void mqtt_forget_subscriptions(struct mqtt *mqtt)
{
	list_free(&mqtt->subscriptions, subscription_free);
	list_free(&mqtt->granted, free);
	mqtt_forget_copies(mqtt);
}
