-- SQLite's workload: fills, indexes, queries and edits a database in memory.
CREATE TABLE customers (id INTEGER PRIMARY KEY, name TEXT, city TEXT);
CREATE TABLE orders (id INTEGER PRIMARY KEY, customer INTEGER, price INTEGER, details TEXT);
CREATE VIRTUAL TABLE notes USING fts5(body);

INSERT INTO customers
SELECT value, printf('customer %x', value * 7919), 'city ' || (value * 31 % 400)
FROM generate_series(1, 10000);

INSERT INTO orders
SELECT value, 1 + value * 7919 % 10000, value * 613 % 9973,
       json_object('item', 'item' || (value * 271 % 5003),
                   'sizes', json_array(value % 5, value % 7))
FROM generate_series(1, 140000);

CREATE INDEX orders_by_customer ON orders (customer, price);

INSERT INTO notes
SELECT name || ' bought ' || group_concat(json_extract(details, '$.item'), ' and ')
FROM customers JOIN orders ON customer = customers.id
GROUP BY customers.id;

SELECT count(*) FROM notes WHERE notes MATCH 'item1* AND item2*';

SELECT city, sum(price), count(DISTINCT upper(name))
FROM customers JOIN orders ON customer = customers.id
GROUP BY city ORDER BY 2 DESC, 1 LIMIT 3;

SELECT sum(place * price)
FROM (SELECT price, rank() OVER (PARTITION BY customer ORDER BY price) AS place FROM orders);

UPDATE orders SET details = json_set(details, '$.sent', id) WHERE id % 3 = 0;
DELETE FROM orders WHERE id % 4 = 0;
SELECT count(*), sum(length(details)) FROM orders;
