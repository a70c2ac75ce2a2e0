(* Polynomials as lists of terms. The operations keep them sorted, so that like terms meet; no proof depends on that. *)

Definition monomial : Type := list (positive * positive).
Definition polynomial : Type := list (monomial * bigQ).

(* The lexicographic order of the exponents. *)
Fixpoint order (m n : monomial) : comparison :=
  match m, n with
  | [], [] => Eq | [], _ => Gt | _, [] => Lt
  | (v, i) :: m', (w, j) :: n' =>
      match Pos.compare v w with Eq => match Pos.compare j i with Eq => order m' n' | c => c end | c => c end
  end.

Fixpoint join (m : monomial) : monomial -> monomial :=
  fix inner n := match m, n with
  | [], _ => n | _, [] => m
  | (v, i) :: m', (w, j) :: n' =>
      match Pos.compare v w with
      | Eq => (v, Pos.add i j) :: join m' n' | Lt => (v, i) :: join m' n | Gt => (w, j) :: inner n'
      end
  end.

Fixpoint add (p : polynomial) : polynomial -> polynomial :=
  fix inner q := match p, q with
  | [], _ => q | _, [] => p
  | (m, a) :: p', (n, b) :: q' =>
      match order m n with
      | Eq => let c := plus a b in if is_zero c then add p' q' else (m, c) :: add p' q'
      | Lt => (m, a) :: add p' q
      | Gt => (n, b) :: inner q'
      end
  end.

Definition constant (a : bigQ) : polynomial := if is_zero a then [] else [([], a)].
Definition variable (v : positive) : polynomial := [([(v, xH)], one)].
Definition opposite (p : polynomial) : polynomial := map (fun '(m, a) => (m, minus a)) p.
Definition subtract (p q : polynomial) : polynomial := add p (opposite q).
Definition shift (m : monomial) (a : bigQ) (p : polynomial) : polynomial :=
  map (fun '(n, b) => (join m n, times a b)) p.

(* A sum of many, added in pairs as in a merge sort. *)
Fixpoint in_pairs (parts : list polynomial) : list polynomial :=
  match parts with p :: q :: rest => add p q :: in_pairs rest | _ => parts end.
Fixpoint in_rounds (rounds : nat) (parts : list polynomial) : polynomial :=
  match rounds, parts with
  | S rounds', _ :: _ :: _ => in_rounds rounds' (in_pairs parts)
  | _, _ => fold_right add [] parts
  end.
Definition total := in_rounds 60.

Definition multiply (p q : polynomial) : polynomial := total (map (fun '(m, a) => shift m a q) p).

Fixpoint halves_of_square (p : polynomial) : list polynomial :=
  match p with [] => [] | (m, a) :: p' => add (shift m a [(m, a)]) (shift m (plus a a) p') :: halves_of_square p' end.

Definition box : Type := PositiveMap.t interval.
Definition interval_of (B : box) (v : positive) : interval :=
  match PositiveMap.find v B with Some J => J | None => line end.

(* Interval arithmetic, term by term. *)
Fixpoint monomial_range (B : positive -> interval) (m : monomial) (a : bigQ) : interval :=
  match m with [] => point a | (v, i) :: m' => product (monomial_range B m' a) (power (B v) i) end.
Definition range (B : positive -> interval) (p : polynomial) : interval :=
  fold_right (fun '(m, a) => sum (monomial_range B m a)) (point zero) p.

Section Values.
  Variable x : positive -> R.

  Fixpoint monomial_at (m : monomial) : R :=
    match m with [] => 1 | (v, i) :: m' => x v ^ Pos.to_nat i * monomial_at m' end.
  Fixpoint value (p : polynomial) : R := match p with [] => 0 | (m, a) :: p' => val a * monomial_at m + value p' end.
  Definition values_sum (parts : list polynomial) : R := fold_right (fun p s => value p + s) 0 parts.

  Lemma order_eq m : forall n, order m n = Eq -> m = n.
  Proof.
    induction m as [| [v i] m IH]; intros [| [w j] n]; simpl; try easy.
    destruct (Pos.compare_spec v w), (Pos.compare_spec j i); try easy. intros ->%IH; subst; reflexivity.
  Qed.

  Lemma join_at m : forall n, monomial_at (join m n) = monomial_at m * monomial_at n.
  Proof.
    induction m as [| [v i] m IH]; induction n as [| [w j] n IHn]; try (simpl; ring).
    simpl; destruct (Pos.compare_spec v w); simpl.
    - subst; rewrite IH, Pos2Nat.inj_add, pow_add; ring.
    - rewrite IH; simpl; ring.
    - simpl in IHn; rewrite IHn; ring.
  Qed.

  Lemma value_add p : forall q, value (add p q) = value p + value q.
  Proof.
    induction p as [| [m a] p IH]; induction q as [| [n b] q IHq]; try (simpl; ring).
    simpl; destruct (order m n) eqn:E; simpl.
    - apply order_eq in E as ->. destruct (is_zero _) eqn:Z; simpl; rewrite IH; [apply is_zero_spec in Z |]; values;
        nra.
    - rewrite IH; simpl; ring.
    - simpl in IHq; rewrite IHq; ring.
  Qed.

  Lemma value_constant a : value (constant a) = val a.
  Proof. unfold constant; destruct (is_zero a) eqn:Z; [apply is_zero_spec in Z |]; simpl; lra. Qed.
  Lemma value_variable v : value (variable v) = x v.
  Proof. simpl; values; ring. Qed.
  Lemma value_opposite p : value (opposite p) = - value p.
  Proof. induction p as [| [m a] p IH]; simpl; rewrite ?IH; values; ring. Qed.
  Lemma value_subtract p q : value (subtract p q) = value p - value q.
  Proof. unfold subtract; now rewrite value_add, value_opposite. Qed.
  Lemma value_shift m a p : value (shift m a p) = val a * monomial_at m * value p.
  Proof. induction p as [| [n b] p IH]; simpl; rewrite ?IH, ?join_at; values; ring. Qed.

  Lemma value_total parts : value (total parts) = values_sum parts.
  Proof.
    assert (pairs : forall l, values_sum (in_pairs l) = values_sum l).
    { fix IH 1; intros [| p [| q l]]; try reflexivity. simpl; rewrite value_add, IH; ring. }
    assert (plain : forall l, value (fold_right add [] l) = values_sum l).
    { induction l as [| p l IH]; simpl; now rewrite ?value_add, ?IH. }
    unfold total; generalize 60%nat; intros n; revert parts.
    induction n as [| n IH]; intros [| p [| q l]]; try apply plain. cbn [in_rounds]; now rewrite IH.
  Qed.

  Lemma value_multiply p q : value (multiply p q) = value p * value q.
  Proof.
    unfold multiply; rewrite value_total. induction p as [| [m a] p IH]; simpl; rewrite ?IH, ?value_shift; ring.
  Qed.

  Lemma value_square p : value (total (halves_of_square p)) = value p * value p.
  Proof.
    rewrite value_total. induction p as [| [m a] p IH]; [simpl; ring |].
    cbn [halves_of_square values_sum fold_right]; fold (values_sum (halves_of_square p)).
    rewrite IH, value_add, !value_shift; simpl; values; ring.
  Qed.

  Lemma within_monomial_range B m a :
    (forall v, within (B v) (x v)) -> within (monomial_range B m a) (val a * monomial_at m).
  Proof.
    intros H; induction m as [| [v i] m IH]; simpl; [apply within_point; ring |].
    replace (val a * _) with (val a * monomial_at m * x v ^ Pos.to_nat i) by ring.
    auto using within_product, within_power.
  Qed.

  Lemma within_range B p : (forall v, within (B v) (x v)) -> within (range B p) (value p).
  Proof.
    intros H; induction p as [| [m a] p IH]; simpl; auto using within_sum, within_monomial_range.
    apply within_point; now values.
  Qed.
End Values.

Global Opaque total.
#[local] Hint Rewrite value_add value_constant value_variable value_opposite value_subtract value_shift value_multiply
  value_square : values.
