/* Network addresses as people write them. The C library and firmware read some of them otherwise.
 */
#pragma once

#include "backend/util/base.h"

/*
 * Refuses a host that could be taken for another address than its writer meant: 10.0.0.010, 10.1,
 * 0x0a000001, 167772161. The error names the readings. Names and IPv6 addresses pass.
 */
bool address_check(const char *host, struct error *err);
/* The same for the host in a URL, or in HOST:PORT. */
bool address_check_url(const char *url, struct error *err);
/* Reads four decimal numbers with dots, whatever their leading zeros, into host order. */
bool address_decimal(const char *text, uint32_t *address);
/* Reads the IPv4 address for the setting `name`, with which an error starts. */
bool address_parse(const char *name, const char *text, uint32_t *address, struct error *err);
