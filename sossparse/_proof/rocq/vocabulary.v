Require Import Arith PArith NArith ZArith Reals.
Require ClassicalDescription.
Local Open Scope R_scope.

(* The few notions beyond Coq's own that a statement may use. *)

Definition is_integer (x : R) : Prop := exists n : Z, x = IZR n.

(* The greatest whole number that is at most x. *)
Definition floor (x : R) : R := IZR (Int_part x).

(* x to a positive real power p, for x >= 0. *)
Definition real_power (x p : R) : R := if Rlt_dec 0 x then Rpower x p else 0.

(* The nonnegative k-th root of x >= 0. *)
Definition nth_root (k : nat) (x : R) : R := real_power x (/ INR k).

(* a where the condition holds, and b elsewhere. *)
Definition piecewise (condition : Prop) (a b : R) : R :=
  if ClassicalDescription.excluded_middle_informative condition then a else b.

Fixpoint dot_product (u v : list R) : R :=
  match u, v with cons a u', cons b v' => a * b + dot_product u' v' | _, _ => 0 end.

(* The matrix M, given by its rows, has v' M v >= 0 for every vector v. *)
Definition semidefinite (M : list (list R)) : Prop :=
  forall v : list R, 0 <= dot_product v (List.map (dot_product v) M).
