\echo Use "ALTER EXTENSION optrules UPDATE TO '0.3.0'" to load this file. \quit
