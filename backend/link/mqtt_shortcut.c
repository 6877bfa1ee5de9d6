/*
 * libmosquitto reads each message in four system calls, which cost more than all that we do with
 * it. On plain TCP, whole PUBLISH packets at QoS 0 are therefore taken past it, many to a call.
 */
#include <errno.h>
#include <string.h>
#include <sys/socket.h>

#include "backend/link/mqtt_attempt.h"

enum {
	WINDOW = 32 * 1024,
	PUBLISH = 0x30,
	RETAIN = 0x01,
	MORE = 0x80, /* in a byte of the remaining length */
};

/* Returns the packet's size, or 0 for one that is left to the library. It borrows the next byte. */
static size_t take_publish(struct mqtt *mqtt, uint8_t *packet, size_t left)
{
	if (left < 5 || (packet[0] & ~RETAIN) != PUBLISH || (packet[1] & packet[2] & MORE))
		return 0;
	size_t head = packet[1] & MORE ? 3 : 2;
	size_t size = head + (packet[1] & ~MORE) + (head == 3 ? (size_t)packet[2] << 7 : 0);
	size_t topic_length = (size_t)packet[head] << 8 | packet[head + 1];
	size_t payload = head + 2 + topic_length;
	char *topic = (char *)packet + head;

	if (size > left || payload > size || !topic_length || memchr(topic + 2, 0, topic_length) ||
	    mosquitto_validate_utf8(topic + 2, (int)topic_length))
		return 0;
	uint8_t next = packet[size];

	memmove(topic, topic + 2, topic_length);
	topic[topic_length] = '\0';
	packet[size] = '\0';
	mqtt_deliver(mqtt, &(struct mosquitto_message){ .topic = topic,
							.payload = packet + payload,
							.payloadlen = (int)(size - payload),
							.retain = packet[0] & RETAIN });
	packet[size] = next;
	return size;
}

bool mqtt_take_shortcut(struct mqtt *mqtt, int most, int64_t end)
{
	static uint8_t window[WINDOW + 1];
	ssize_t length = recv(mqtt->fd, window, WINDOW, MSG_PEEK | MSG_DONTWAIT);
	size_t used = 0;

	/* The socket tells its error only once. */
	if (length < 0 && errno != EAGAIN && errno != EINTR)
		mqtt_fail_broken(mqtt, MOSQ_ERR_ERRNO, errno);
	if (length <= 0)
		return length < 0;
	for (size_t size; (size = take_publish(mqtt, window + used, (size_t)length - used));) {
		used += size;
		if (!--most || clock_monotonic() >= end)
			break;
	}
	if (used && recv(mqtt->fd, window, used, MSG_DONTWAIT) != (ssize_t)used)
		mqtt_fail_broken(mqtt, MOSQ_ERR_CONN_LOST, 0);
	return used > 0;
}
