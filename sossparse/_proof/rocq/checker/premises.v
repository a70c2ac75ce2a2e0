(* What the checker takes as given. An expression evaluates to the very term that a statement has, so a hypothesis is
   its own proof of a premise. The lemmas at the end give the premises that come from terms and from logic. *)

Inductive tree (A : Type) := Leaf | Node (left : tree A) (item : A) (right : tree A).
Arguments Leaf {A}. Arguments Node {A}.

Fixpoint item {A} (default : A) (t : tree A) (v : positive) : A :=
  match t, v with
  | Leaf, _ => default | Node _ a _, xH => a | Node l _ _, xO v => item default l v
  | Node _ _ r, xI v => item default r v
  end.

Inductive expression :=
| Int (n : Z) | Decimal (q : Q) | Ratio (n d : Z) | Var (v : positive) | Neg (a : expression)
| Pow (a : expression) (n : nat)
| Add (a b : expression) | Sub (a b : expression) | Mul (a b : expression).

Inductive relation := Le | Lt | Eq.
Definition relates (k : relation) (a b : R) : Prop := match k with Le => a <= b | Lt => a < b | Eq => a = b end.

(* Where `known` is true, the premise also says that the argument u is in the function's domain. *)
Inductive premise :=
| Nothing
| Compare (k : relation) (a b : expression)
| Whole (v : positive)
| Matrix (rows : list (list expression))
| OneOf (t : positive) (choices : list expression)
| Reciprocal (known : bool) (t u : positive)
| Root (k : positive) (t u : positive)
| Graph (known : bool) (f : function) (t u : positive)
| Floor (t u : positive)
| Pi (t : positive)
| Provided (k : relation) (a b : expression) (conclusion : premise).

Fixpoint expanded (e : expression) : polynomial :=
  match e with
  | Int n => constant (of_Z n) | Decimal q => constant (of_Q q) | Ratio n d => constant (times (of_Z n) (over (of_Z d)))
  | Var v => variable v | Neg a => opposite (expanded a)
  | Pow a n => let p := expanded a in Nat.iter n (multiply p) (constant one)
  | Add a b => add (expanded a) (expanded b) | Sub a b => subtract (expanded a) (expanded b)
  | Mul a b => multiply (expanded a) (expanded b)
  end.

Fixpoint one_of (t : R) (choices : list R) : Prop :=
  match choices with [] => False | a :: rest => t = a \/ one_of t rest end.

Section Meaning.
  Variable x : positive -> R.

  Fixpoint evaluated (e : expression) : R :=
    match e with
    | Int n => IZR n | Decimal q => Q2R q | Ratio n d => IZR n / IZR d | Var v => x v | Neg a => - evaluated a
    | Pow a n => evaluated a ^ n | Add a b => evaluated a + evaluated b | Sub a b => evaluated a - evaluated b
    | Mul a b => evaluated a * evaluated b
    end.

  Lemma value_expanded e : value x (expanded e) = evaluated e.
  Proof.
    induction e; cbn [expanded evaluated]; values; rewrite ?val_of_Q, ?IHe, ?IHe1, ?IHe2; trivial.
    induction n as [| n IH]; simpl; values; now rewrite ?IH, ?IHe.
  Qed.

  Fixpoint holds (p : premise) : Prop :=
    match p with
    | Nothing => True
    | Compare k a b => relates k (evaluated a) (evaluated b)
    | Whole v => is_integer (x v)
    | Matrix rows => semidefinite (map (map evaluated) rows)
    | OneOf t choices => one_of (x t) (map evaluated choices)
    | Reciprocal known t u => x t = / x u /\ if known then x u <> 0 else True
    | Root k t u => 0 <= x t /\ x t ^ Pos.to_nat k = Rmax (x u) 0
    | Graph known f t u => x t = applied f (x u) /\ if known then domain f (x u) else True
    | Floor t u => x t = floor (x u)
    | Pi t => x t = PI
    | Provided k a b conclusion => relates k (evaluated a) (evaluated b) -> holds conclusion
    end.

  Fixpoint all_hold (premises : tree premise) : Prop :=
    match premises with Leaf => True | Node l p r => all_hold l /\ holds p /\ all_hold r end.

  Lemma item_holds premises : all_hold premises -> forall i, holds (item Nothing premises i).
  Proof. induction premises; simpl; [easy | intros (? & ? & ?) [i | i |]; auto]. Qed.
End Meaning.

(* A guard is 1 where a formula is required, and 0 elsewhere. *)
Definition binary (g : R) : Prop := g = 0 \/ g = 1.
Lemma binary_one : binary 1. Proof. now right. Qed.
Lemma binary_range g : binary g -> 0 <= g /\ g <= 1. Proof. unfold binary; lra. Qed.
Lemma binary_whole g : binary g -> is_integer g. Proof. intros [-> | ->]; eexists; reflexivity. Qed.
Lemma binary_positive g : binary g -> 0 < g -> g = 1. Proof. unfold binary; lra. Qed.

(* Under the guard g, either P or Q is required. The new guard c is for P, and g - c for Q. *)
Lemma alternatives g (P Q : Prop) : binary g -> (g = 1 -> P \/ Q) -> let c := piecewise P g 0 in
  (binary c /\ (c = 1 -> g = 1 /\ P)) /\ (binary (g - c) /\ (g - c = 1 -> g = 1 /\ Q)).
Proof.
  unfold binary, piecewise; intros H either; destruct (ClassicalDescription.excluded_middle_informative P); simpl;
    repeat split; trivial; try lra. destruct either; [lra | easy | easy].
Qed.

Lemma guarded_le g a b : binary g -> (g = 1 -> a <= b) -> 0 <= g * (b - a).
Proof. intros [-> | ->]; lra. Qed.
Lemma guarded_lt g a b : binary g -> (g = 1 -> a < b) -> 0 < g * (b - a) + 1 - g.
Proof. intros [-> | ->]; lra. Qed.
Lemma guarded_ne g a b : binary g -> (g = 1 -> a <> b) -> 0 < g * (b - a) ^ 2 + 1 - g.
Proof. intros [-> | ->] H; [lra |]. destruct (Rdichotomy _ _ (H eq_refl)); nra. Qed.
Lemma guarded_zero g (P : Prop) h : (P -> h = 0) -> binary g -> (g = 1 -> P) -> 0 = g * h.
Proof. intros H [-> | ->] ?; [| rewrite H by auto]; lra. Qed.
Lemma zero_difference a b : a = b -> b - a = 0.
Proof. lra. Qed.
Lemma zero_product (P Q : Prop) h k : (P -> h = 0) -> (Q -> k = 0) -> P \/ Q -> h * k = 0.
Proof. intros H K [->%H | ->%K]; ring. Qed.

Lemma quotient_tie p q : q <> 0 -> p / q * q = p.
Proof. now intros; field. Qed.

Lemma sqrt_graph a : 0 <= sqrt a /\ sqrt a ^ 2 = Rmax a 0.
Proof. split; [apply sqrt_pos | apply Rmax_case_strong; intros; [now apply pow2_sqrt | rewrite sqrt_neg_0; lra]]. Qed.

Lemma nth_root_graph k a : 0 <= nth_root (S k) a /\ nth_root (S k) a ^ S k = Rmax a 0.
Proof.
  unfold nth_root, real_power; destruct (Rlt_dec 0 a); [| rewrite Rmax_right; simpl; lra].
  split; [left; apply exp_pos |]. rewrite <- Rpower_pow by apply exp_pos.
  rewrite Rpower_mult, Rinv_l, Rpower_1, Rmax_left; try lra. now apply not_0_INR.
Qed.

Lemma root_tie t k a : 0 <= t /\ t ^ k = Rmax a 0 -> 0 <= t /\ (0 <= a -> t ^ k = a).
Proof. intros [? ->]; split; auto using Rmax_left. Qed.

Fixpoint at_least_all (t : R) (arguments : list R) : Prop :=
  match arguments with [] => True | a :: rest => a <= t /\ at_least_all t rest end.

Lemma maximum_tie last others : let t := fold_right Rmax last others in
  at_least_all t (others ++ [last]) /\ one_of t (others ++ [last]).
Proof.
  induction others as [| a others [IH ?]]; simpl in *; [lra |]. apply Rmax_case_strong; intros; repeat split; auto;
    try lra.
  revert IH; generalize (others ++ [last]); induction l; simpl; intuition lra.
Qed.

Lemma absolute_tie a : let t := Rabs a in
  (at_least_all t [a; - a] /\ one_of t [a; - a]) /\ (at_least_all t [- a; a] /\ one_of t [- a; a]).
Proof. simpl; unfold Rabs; destruct (Rcase_abs a); lra. Qed.

Lemma piecewise_tie (P : Prop) a b : (P /\ piecewise P a b = a) \/ (~ P /\ piecewise P a b = b).
Proof. unfold piecewise; destruct (ClassicalDescription.excluded_middle_informative P); auto. Qed.

Lemma floor_tie a : floor a <= a /\ a < floor a + 1.
Proof. unfold floor; destruct (base_Int_part a); lra. Qed.
Lemma floor_whole a : is_integer (floor a).
Proof. eexists; reflexivity. Qed.

Lemma circle a : 0 = cos a ^ 2 + sin a ^ 2 - 1.
Proof. generalize (sin2_cos2 a); unfold Rsqr; lra. Qed.

Ltac by_addition_theorems := intros; repeat rewrite ?cos_plus, ?sin_plus, ?cos_neg, ?sin_neg, ?cos_0, ?sin_0; lra.

Lemma whole_turns_off u w k r : u = w + IZR (4 * k + r) * (PI / 2) ->
  cos u = cos (w + IZR r * (PI / 2)) /\ sin u = cos (w + IZR (r - 1) * (PI / 2)).
Proof.
  intros ->; rewrite <- cos_shift, <- (cos_neg (PI / 2 - _)); split; rewrite <- (cos_turns _ k); f_equal;
    rewrite plus_IZR, mult_IZR, ?minus_IZR; field.
Qed.

Lemma quarter_turns w :
  cos (w + -1 * (PI / 2)) = sin w /\ cos (w + 0 * (PI / 2)) = cos w /\ cos (w + 1 * (PI / 2)) = - sin w /\
  cos (w + 2 * (PI / 2)) = - cos w /\ cos (w + 3 * (PI / 2)) = sin w.
Proof.
  replace (-1 * _) with (- (PI / 2)) by ring; replace (2 * _) with PI by field.
  rewrite Rmult_0_l, Rmult_1_l, !cos_plus, cos_neg, sin_neg, cos_0, sin_0, cos_PI2, sin_PI2, cos_PI, sin_PI, cos_3PI2,
    sin_3PI2; lra.
Qed.
