(* Rational numbers, on machine words. `val q` is the real number that q stands for. *)

Import Lra Lia QArith Qreals Bool List ListNotations FMapPositive BigQ.
Local Open Scope bool_scope.
Local Open Scope lazy_bool_scope.
Local Open Scope R_scope.

Definition val (q : bigQ) : R := Q2R (BigQ.to_Q q).

Lemma val_whole n : val (BigQ.Qz n) = IZR (BigZ.to_Z n).
Proof. unfold val, Q2R; simpl; field. Qed.

Lemma val_fraction n d : val (BigQ.Qq n d) = IZR (BigZ.to_Z n) / IZR (BigN.to_Z d).
Proof.
  unfold val, BigQ.to_Q. rewrite BigN.spec_eqb. change (BigN.to_Z BigN.zero) with 0%Z.
  pose proof (BigN.spec_pos d). destruct (Z.eqb_spec (BigN.to_Z d) 0) as [-> | ?]; unfold Q2R, Rdiv; simpl.
  - rewrite Rinv_0; ring.
  - rewrite Z2Pos.id by lia; reflexivity.
Qed.

Definition of_Z (n : Z) : bigQ := BigQ.Qz (BigZ.of_Z n).
Lemma val_of_Z n : val (of_Z n) = IZR n.
Proof. unfold of_Z; rewrite val_whole, BigZ.spec_of_Z; reflexivity. Qed.

Definition of_Q (q : Q) : bigQ := BigQ.of_Q q.
Lemma val_of_Q q : val (of_Q q) = Q2R q.
Proof. apply Qeq_eqR, BigQ.spec_of_Q. Qed.
Lemma val_as_quotient a : val a = IZR (Qnum (BigQ.to_Q a)) / IZR (Z.pos (Qden (BigQ.to_Q a))).
Proof. reflexivity. Qed.

Definition zero := Eval vm_compute in of_Z 0.
Definition one := Eval vm_compute in of_Z 1.
Lemma val_zero : val zero = 0. Proof. exact (val_of_Z 0). Qed.
Lemma val_one : val one = 1. Proof. exact (val_of_Z 1). Qed.

Definition times := BigQ.mul.
Definition minus := BigQ.opp.
Definition over := BigQ.inv.
Definition reduced := BigQ.red.
Definition raised := BigQ.power_pos.

Lemma val_times a b : val (times a b) = val a * val b.
Proof. unfold val, times; rewrite BigQ.spec_mul; apply Q2R_mult. Qed.
Lemma val_minus a : val (minus a) = - val a.
Proof. unfold val, minus; rewrite BigQ.spec_opp; apply Q2R_opp. Qed.
Lemma val_reduced a : val (reduced a) = val a.
Proof. unfold val, reduced; rewrite BigQ.spec_red; reflexivity. Qed.
Lemma val_over a : val (over a) = / val a.
Proof.
  unfold val, over; rewrite BigQ.spec_inv. destruct (Qeq_dec (BigQ.to_Q a) 0) as [H | H].
  - rewrite H; change (/ 0)%Q with 0%Q; rewrite RMicromega.Q2R_0, Rinv_0; reflexivity.
  - apply Q2R_inv, H.
Qed.
Lemma val_raised a n : val (raised a n) = val a ^ Pos.to_nat n.
Proof.
  unfold val, raised; rewrite BigQ.spec_power_pos.
  rewrite RMicromega.Q2RpowerRZ by (right; lia); reflexivity.
Qed.

(* Over the least common denominator, so that long sums stay short. *)
Definition plus (a b : bigQ) : bigQ :=
  match a, b with
  | BigQ.Qq n d, BigQ.Qq m e =>
      let g := BigN.gcd d e in let x := BigN.div d g in let y := BigN.div e g in let l := BigN.mul d y in
      if BigN.eqb l (BigN.mul e x) && negb (BigN.eqb l BigN.zero)
      then BigQ.Qq (BigZ.add (BigZ.mul n (BigZ.Pos y)) (BigZ.mul m (BigZ.Pos x))) l
      else BigQ.add a b
  | _, _ => BigQ.add a b
  end.

Lemma val_plus a b : val (plus a b) = val a + val b.
Proof.
  assert (plain : val (BigQ.add a b) = val a + val b) by (unfold val; rewrite BigQ.spec_add; apply Q2R_plus).
  destruct a as [| n d], b as [| m e]; try exact plain. unfold plus.
  generalize (BigN.div d (BigN.gcd d e)) (BigN.div e (BigN.gcd d e)); intros x y.
  destruct (_ && _) eqn:E; [clear plain | exact plain].
  rewrite andb_true_iff, negb_true_iff, !BigN.spec_eqb, Z.eqb_eq, Z.eqb_neq, !BigN.spec_mul in E.
  destruct E as [same nonzero]. change (BigN.to_Z BigN.zero) with 0%Z in nonzero.
  rewrite !val_fraction, BigZ.spec_add, !BigZ.spec_mul, BigN.spec_mul, plus_IZR, Rdiv_plus_distr.
  f_equal; [| rewrite same]; rewrite !mult_IZR; simpl; field; split; apply not_0_IZR; nia.
Qed.

Definition at_most (a b : bigQ) : bool := match BigQ.compare a b with Gt => false | _ => true end.

Lemma at_most_spec a b : BoolSpec (val a <= val b) (val b < val a) (at_most a b).
Proof.
  unfold at_most, val; rewrite BigQ.spec_compare.
  destruct (Qcompare_spec (BigQ.to_Q a) (BigQ.to_Q b)) as [H | H | H]; constructor.
  - rewrite H; lra.
  - left; apply Qlt_Rlt, H.
  - apply Qlt_Rlt, H.
Qed.

Definition is_zero (a : bigQ) : bool :=
  match a with BigQ.Qz n | BigQ.Qq n _ => BigZ.eqb n BigZ.zero end.

Lemma is_zero_spec a : is_zero a = true -> val a = 0.
Proof.
  destruct a; simpl; rewrite BigZ.spec_eqb, Z.eqb_eq; intros H; rewrite ?val_whole, ?val_fraction, H;
    change (BigZ.to_Z BigZ.zero) with 0%Z; lra.
Qed.

Global Opaque val zero one of_Z of_Q times minus over reduced raised plus at_most is_zero.
Create HintDb values.
#[local] Hint Rewrite val_of_Z val_zero val_one val_times val_minus val_reduced val_over val_raised val_plus : values.

(* Goes through the outcomes of each comparison in the goal. *)
Ltac by_comparisons :=
  repeat match goal with |- context [at_most ?a ?b] => destruct (at_most_spec a b) end.
Ltac values := autorewrite with values in *.
