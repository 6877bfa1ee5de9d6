#include "backend/sim/client.h"

#include <mosquitto.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/util/address.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

enum {
	RETRY = 200,
	KEEPALIVE = 60,
	UPKEEP = 5000,
	MOST_WAITING = 1000,
};

struct message {
	int64_t due;
	char *topic, *payload;
	size_t length;
};

struct client {
	const struct sim_session *session;
	struct mosquitto *handle; /* a new one for each attempt */
	char host[128];
	int port, fd;
	bool online, subscribed;
	struct list filters;
	struct list inbox; /* so that no kind runs within a callback of the library */
	struct timer upkeep, delivery;
};

static void connect_now(void *context);

static void free_message(void *item)
{
	struct message *message = item;

	free(message->topic);
	free(message->payload);
	free(message);
}

static void disconnect(struct sim *sim)
{
	struct client *client = sim->io;

	timer_stop(&client->upkeep);
	timer_stop(&client->delivery);
	loop_unwatch(sim->loop, client->fd);
	mosquitto_destroy(client->handle);
	list_free(&client->inbox, free_message);
	client->handle = NULL;
	client->fd = -1;
	client->online = client->subscribed = false;
}

void sim_client_pause(struct sim *sim, int64_t ms)
{
	struct client *client = sim->io;

	disconnect(sim);
	timer_start(&client->upkeep, sim->loop, ms, connect_now, sim);
}

static void exchange(void *context, short revents);

static void watch(struct sim *sim)
{
	const struct client *client = sim->io;

	loop_watch(sim->loop, client->fd,
		   POLLIN | (mosquitto_want_write(client->handle) ? POLLOUT : 0), exchange, sim);
}

static void come_online(struct sim *sim)
{
	struct client *client = sim->io;

	client->online = true;
	if (sim->ready)
		sim_event(sim, "online", "online");
	sim->ready = true;
	if (client->session->connected)
		client->session->connected(sim);
}

static void exchange(void *context, short revents)
{
	struct sim *sim = context;
	const struct client *client = sim->io;
	int code = revents & ~POLLOUT ? mosquitto_loop_read(client->handle, 1) : 0;

	if (code || mosquitto_loop_write(client->handle, 1) ||
	    mosquitto_socket(client->handle) < 0) {
		sim_client_pause(sim, RETRY);
		return;
	}
	watch(sim);
	if (client->subscribed && !client->online)
		come_online(sim);
}

static void keep_alive(void *context)
{
	struct sim *sim = context;
	struct client *client = sim->io;

	timer_start(&client->upkeep, sim->loop, UPKEEP, keep_alive, sim);
	mosquitto_loop_misc(client->handle);
	exchange(sim, 0);
}

static void deliver(void *context)
{
	struct sim *sim = context;
	struct client *client = sim->io;
	struct message *message = client->inbox.items[0];

	list_remove(&client->inbox, message);
	if (client->inbox.count) {
		const struct message *next = client->inbox.items[0];

		timer_start(&client->delivery, sim->loop, next->due - loop_now(sim->loop), deliver,
			    sim);
	}
	sim_trace(sim, message->topic, message->payload, message->length);
	client->session->received(sim, message->topic, message->payload, message->length);
	free_message(message);
}

void sim_receive(struct sim *sim, const char *topic, const void *data, size_t length)
{
	struct client *client = sim->io;

	if (sim_faulty(sim, "silent") || client->inbox.count >= MOST_WAITING ||
	    length > LIMIT_PAYLOAD)
		return;
	struct message *message = xcalloc(1, sizeof *message);

	message->due = loop_now(sim->loop) + sim_delay(sim);
	message->topic = xstrdup(topic);
	message->payload = xmemdup(data, length);
	message->length = length;
	list_add(&client->inbox, message);
	if (!timer_running(&client->delivery))
		timer_start(&client->delivery, sim->loop, sim_delay(sim), deliver, sim);
}

static void on_message(UNUSED struct mosquitto *handle, void *sim,
		       const struct mosquitto_message *message)
{
	sim_receive(sim, message->topic, message->payload, message->payloadlen);
}

const struct list *sim_filters(const struct sim *sim)
{
	return &((const struct client *)sim->io)->filters;
}

static void on_connect(struct mosquitto *handle, void *context, int code)
{
	const struct client *client = ((struct sim *)context)->io;

	if (!code)
		mosquitto_subscribe_multiple(handle, NULL, (int)client->filters.count,
					     (char *const *)client->filters.items, 0, 0, NULL);
}

static void on_subscribe(UNUSED struct mosquitto *handle, void *context, UNUSED int id,
			 UNUSED int count, UNUSED const int *granted)
{
	struct client *client = ((struct sim *)context)->io;

	client->subscribed = true;
}

static void connect_now(void *context)
{
	struct sim *sim = context;
	struct client *client = sim->io;

	if (sim_faulty(sim, "offline"))
		return;
	client->handle = mosquitto_new(NULL, true, sim);
	if (!client->handle)
		abort();
	mosquitto_int_option(client->handle, MOSQ_OPT_TCP_NODELAY, 1);
	mosquitto_connect_callback_set(client->handle, on_connect);
	mosquitto_subscribe_callback_set(client->handle, on_subscribe);
	mosquitto_message_callback_set(client->handle, on_message);
	if (mosquitto_connect_async(client->handle, client->host, client->port, KEEPALIVE)) {
		sim_client_pause(sim, RETRY);
		return;
	}
	client->fd = mosquitto_socket(client->handle);
	watch(sim);
	timer_start(&client->upkeep, sim->loop, UPKEEP, keep_alive, sim);
}

static bool parse_broker(struct client *client, const char *url)
{
	long port = 1883;

	if (!url || !text_starts(url, "mqtt://") || strchr(url, '@'))
		return false;
	const char *host = url + strlen("mqtt://");
	size_t length = strcspn(host, ":");

	if (!length || (host[length] && !text_to_integer(host + length + 1, &port)))
		return false;
	snprintf(client->host, sizeof client->host, "%.*s", (int)length, host);
	client->port = (int)port;
	return port > 0 && port <= UINT16_MAX;
}

bool sim_connect(struct sim *sim, const struct sim_session *session, struct error *err)
{
	struct client *client = xcalloc(1, sizeof *client);

	mosquitto_lib_init();
	client->session = session;
	client->fd = -1;
	sim->io = client;
	if (!parse_broker(client, sim_text(sim, "broker")))
		return fail(err, ERR_USAGE,
			    _("A simulator takes broker=mqtt://HOST[:PORT], with no login or TLS"));
	if (!address_check(client->host, err))
		return false;
	json_printf(sim->address, "url", "mqtt://%s:%d", client->host, client->port);
	timer_start(&client->upkeep, sim->loop, 0, connect_now, sim);
	return true;
}

void sim_subscribe(struct sim *sim, const char *format, ...)
{
	struct client *client = sim->io;
	va_list args;

	va_start(args, format);
	list_add(&client->filters, xvformat(format, args));
	va_end(args);
}

bool sim_online(const struct sim *sim)
{
	return ((const struct client *)sim->io)->online;
}

static void publish(struct sim *sim, const char *topic, const void *data, size_t length,
		    bool retain)
{
	const struct client *client = sim->io;

	if (!client->online)
		return;
	mosquitto_publish(client->handle, NULL, topic, (int)length, data, 0, retain);
	watch(sim);
}

void sim_publish(struct sim *sim, const char *topic, const void *data, size_t length)
{
	if (!sim_faulty(sim, "silent") && !sim_faulty(sim, "mute"))
		publish(sim, topic, data, sim_faulty(sim, "garbage") ? length / 2 : length, false);
}

void sim_publish_json(struct sim *sim, const char *topic, cJSON *message)
{
	char *text = cJSON_PrintUnformatted(message);

	sim_publish(sim, topic, text, strlen(text));
	cJSON_free(text);
	cJSON_Delete(message);
}

void sim_publish_as_other(struct sim *sim, const char *topic, const char *text, bool retain)
{
	publish(sim, topic, text, strlen(text), retain);
}

const char *sim_topic_id(const struct sim *sim, const char *prefix, int parts, struct error *err)
{
	const char *id = sim_text(sim, "id");
	int found = 1;

	if (text_starts(id, prefix))
		id += strlen(prefix);
	for (const char *at = id; *at; at++)
		found += *at == '/';
	if (found == parts && *id && *id != '/' && !text_ends(id, "/") && !strpbrk(id, "+#"))
		return id;
	error_set(err, ERR_USAGE,
		  _("\"%s\" is no id for this device; `fieldcon sim %s help` shows its form"), id,
		  sim->kind->name);
	return NULL;
}

static void close_client(struct sim *sim)
{
	struct client *client = sim->io;

	disconnect(sim);
	list_free(&client->filters, free);
	free(client);
	mosquitto_lib_cleanup();
}

static void switch_offline(struct sim *sim, UNUSED bool on)
{
	/* An offline device that has never connected is as ready as it will be. */
	sim->ready = true;
	sim_client_pause(sim, 0);
}

static const struct sim_option options[] = {
	{ "broker", "mqtt://HOST[:PORT]", NULL, N_("The broker to join; else a private one") },
	{ 0 },
};

static const struct sim_fault faults[] = {
	{ "offline", N_("Drops off the network"), switch_offline },
	{ 0 },
};

const struct sim_medium sim_client = { options, faults, close_client };
