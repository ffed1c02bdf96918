ALTER TABLE runs ADD COLUMN measure VARCHAR; -- How dependencies were mined: eells or lost_buyers. Null in older runs, which used eells.
ALTER TABLE runs ADD COLUMN placebo_customers BIGINT; -- How many customers the placebo check used: all, or a sample of large sales.
ALTER TABLE runs ADD COLUMN placebo_found BIGINT; -- How many dependencies were mined from those customers.
ALTER TABLE runs ADD COLUMN placebo_shuffled BIGINT; -- How many were mined from a shuffle of their purchases, which holds no true one.

ALTER TABLE requirements ADD COLUMN switchers DOUBLE DEFAULT 0; -- With dependencies.switching, how many more customers would buy it if its rivals were left out. The probability counts them as buyers.

ALTER TABLE store.dependencies ADD COLUMN lost_share DOUBLE; -- Under lost_buyers, the share of the requirement's buyers who would go without the other. If negative, the share of its would-be buyers that the other takes.
ALTER TABLE store.dependencies ADD COLUMN lost_low DOUBLE; -- The lower end of its interval.
ALTER TABLE store.dependencies ADD COLUMN lost_high DOUBLE; -- The upper end of its interval.
