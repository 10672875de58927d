-- The tables of the drain example.
CREATE TABLE accounts (
  id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
  balance numeric NOT NULL,
  processed boolean NOT NULL DEFAULT false
);
CREATE TABLE ledger (account uuid NOT NULL, interest numeric NOT NULL, pod text NOT NULL);
INSERT INTO accounts (balance) SELECT n FROM generate_series(1, 20000) n;
