(* Interval arithmetic with exact rational ends. An end that is None is infinite. *)

Definition interval : Type := option bigQ * option bigQ.
Definition above (low : option bigQ) (x : R) : Prop := match low with Some a => val a <= x | None => True end.
Definition below (high : option bigQ) (x : R) : Prop := match high with Some b => x <= val b | None => True end.
Definition within (I : interval) (x : R) : Prop := above (fst I) x /\ below (snd I) x.

Definition line : interval := (None, None).
Definition point (a : bigQ) : interval := (Some a, Some a).

Lemma within_line x : within line x.
Proof. split; exact I. Qed.
Lemma within_point a x : x = val a -> within (point a) x.
Proof. intros ->; split; simpl; lra. Qed.

Definition both (f : bigQ -> bigQ -> bigQ) (a b : option bigQ) : option bigQ :=
  match a, b with Some a, Some b => Some (f a b) | _, _ => None end.
Definition either (f : bigQ -> bigQ -> bigQ) (a b : option bigQ) : option bigQ :=
  match a, b with Some a, Some b => Some (f a b) | None, c | c, None => c end.
Definition lesser a b := if at_most a b then a else b.
Definition greater a b := if at_most a b then b else a.

Definition sum (I J : interval) : interval := (both plus (fst I) (fst J), both plus (snd I) (snd J)).
Definition negative (I : interval) : interval := (option_map minus (snd I), option_map minus (fst I)).
Definition hull (I J : interval) : interval := (both lesser (fst I) (fst J), both greater (snd I) (snd J)).
Definition meet (I J : interval) : interval := (either greater (fst I) (fst J), either lesser (snd I) (snd J)).

Lemma within_sum I J x y : within I x -> within J y -> within (sum I J) (x + y).
Proof.
  intros [] []; split; simpl; [destruct (fst I), (fst J) | destruct (snd I), (snd J)]; simpl in *; values; lra.
Qed.
Lemma within_negative I x y : within I x -> y = - x -> within (negative I) y.
Proof. intros [] ->; split; simpl; [destruct (snd I) | destruct (fst I)]; simpl in *; values; lra. Qed.
Lemma within_hull I J x : within I x \/ within J x -> within (hull I J) x.
Proof.
  intros [[] | []]; (split; simpl; [destruct (fst I), (fst J) | destruct (snd I), (snd J)]);
    simpl in *; trivial; unfold lesser, greater; by_comparisons; lra.
Qed.
Lemma within_meet I J x : within I x -> within J x -> within (meet I J) x.
Proof.
  intros [] []; (split; simpl; [destruct (fst I), (fst J) | destruct (snd I), (snd J)]);
    simpl in *; trivial; unfold lesser, greater; by_comparisons; lra.
Qed.

Definition starts_from (a : bigQ) (I : interval) : bool := match fst I with Some b => at_most a b | None => false end.
Definition starts_past (a : bigQ) (I : interval) : bool :=
  match fst I with Some b => negb (at_most b a) | None => false end.
Definition ends_by (a : bigQ) (I : interval) : bool := match snd I with Some b => at_most b a | None => false end.
Definition includes (J I : interval) : bool :=
  match fst J with Some a => starts_from a I | None => true end
  && match snd J with Some b => ends_by b I | None => true end.

Definition is_empty (I : interval) : bool := match I with (Some a, Some b) => negb (at_most a b) | _ => false end.

Lemma is_empty_spec I x : within I x -> is_empty I = false.
Proof. destruct I as [[a |] [b |]]; intros []; simpl in *; by_comparisons; trivial; lra. Qed.
Lemma starts_from_spec a I x : starts_from a I = true -> within I x -> val a <= x.
Proof. unfold starts_from, within; destruct (fst I); simpl; by_comparisons; try discriminate; lra. Qed.
Lemma starts_past_spec a I x : starts_past a I = true -> within I x -> val a < x.
Proof. unfold starts_past, within; destruct (fst I); simpl; by_comparisons; try discriminate; lra. Qed.
Lemma ends_by_spec a I x : ends_by a I = true -> within I x -> x <= val a.
Proof. unfold ends_by, within; destruct (snd I); simpl; by_comparisons; try discriminate; lra. Qed.
Lemma includes_spec J I x : includes J I = true -> within I x -> within J x.
Proof.
  unfold includes; intros [low high]%andb_prop H; split; [destruct (fst J) | destruct (snd J)]; simpl;
    eauto using starts_from_spec, ends_by_spec.
Qed.

(* The range of a function, from its ranges on the two half-lines. Each of those is given the ends of |x|. *)
Definition by_sign (right left : bigQ -> option bigQ -> interval) (I : interval) : interval :=
  let on_right := right (match fst I with Some a => greater a zero | None => zero end) in
  let on_left := left (match snd I with Some b => greater (minus b) zero | None => zero end) in
  if starts_from zero I then on_right (snd I)
  else if ends_by zero I then on_left (option_map minus (fst I))
  else hull (on_right (snd I)) (on_left (option_map minus (fst I))).

Lemma within_by_sign right left I x y :
  (forall a b, 0 <= val a <= x -> below b x -> within (right a b) y) ->
  (forall a b, 0 <= val a <= - x -> below b (- x) -> within (left a b) y) ->
  within I x -> within (by_sign right left I) y.
Proof.
  intros on_right on_left H. unfold by_sign.
  set (A := right _ _); set (B := left _ _).
  assert (HA : 0 <= x -> within A y).
  { intros ?; destruct H; apply on_right; trivial.
    destruct (fst I); simpl in *; unfold greater; by_comparisons; values; lra. }
  assert (HB : x <= 0 -> within B y).
  { intros ?; destruct H; apply on_left; [destruct (snd I) | destruct (fst I)];
      simpl in *; unfold greater; by_comparisons; values; lra. }
  destruct (starts_from zero I) eqn:E; [apply HA; rewrite <- val_zero; eauto using starts_from_spec |].
  destruct (ends_by zero I) eqn:E'; [apply HB; rewrite <- val_zero; eauto using ends_by_spec |].
  apply within_hull; destruct (Rle_or_lt 0 x); [constructor 1; apply HA | constructor 2; apply HB]; lra.
Qed.

(* The least x y, for 0 <= a <= x <= b and c <= y. *)
Definition least_product (a : bigQ) (b c : option bigQ) : option bigQ :=
  match c with
  | Some c => if at_most zero c then Some (times a c) else option_map (times c) b
  | None => match b with Some b => if at_most b zero then Some zero else None | None => None end
  end.

Lemma above_least_product a b c x y : 0 <= val a <= x -> below b x -> above c y -> above (least_product a b c) (x * y).
Proof.
  intros; destruct c, b; simpl in *; by_comparisons; simpl; trivial; values; try nra.
  replace x with 0; lra.
Qed.

Definition scaled (J : interval) (a : bigQ) (b : option bigQ) : interval :=
  (least_product a b (fst J), option_map minus (least_product a b (fst (negative J)))).

Lemma within_scaled J a b x y : 0 <= val a <= x -> below b x -> within J y -> within (scaled J a b) (x * y).
Proof.
  intros Ha Hb H; split; [apply above_least_product; trivial; apply H |].
  generalize (above_least_product a b _ x (- y) Ha Hb (proj1 (within_negative J y _ H eq_refl))).
  unfold scaled; cbn [snd]; destruct (least_product _ _ _); simpl; values; lra.
Qed.

Definition product (I J : interval) : interval := by_sign (scaled J) (scaled (negative J)) I.

Lemma within_product I J x y : within I x -> within J y -> within (product I J) (x * y).
Proof.
  intros Hx Hy; apply within_by_sign with x; trivial; intros a b Ha Hb; [| replace (x * y) with (- x * - y) by ring];
    apply within_scaled; eauto using within_negative.
Qed.

Definition power (I : interval) (n : positive) : interval :=
  let rising a b : interval := (Some (raised a n), option_map (fun b => raised b n) b) in
  match n with
  | xH => I
  | xO _ => by_sign rising rising I
  | xI _ => by_sign rising (fun a b => negative (rising a b)) I
  end.

Lemma within_power I n x : within I x -> within (power I n) (x ^ Pos.to_nat n).
Proof.
  assert (rising : forall y a b, 0 <= val a <= y -> below b y ->
    within (Some (raised a n), option_map (fun b => raised b n) b) (y ^ Pos.to_nat n)).
  { intros y a [b |] ? ?; split; simpl in *; trivial; values; apply pow_incr; lra. }
  assert (even : forall k, x ^ (2 * k) = (- x) ^ (2 * k)) by (intros; rewrite !pow_mult; f_equal; ring).
  intros H; destruct n; unfold power; [apply within_by_sign with x; auto; intros .. | now rewrite Pos2Nat.inj_1, pow_1].
  - eapply within_negative; [apply (rising (- x)); trivial |]. rewrite Pos2Nat.inj_xI, <- !tech_pow_Rmult, even; ring.
  - replace (x ^ _) with ((- x) ^ Pos.to_nat n~0) by (now rewrite Pos2Nat.inj_xO, even); auto.
Qed.

(* Of the numbers in the interval other than 0. *)
Definition inverse (I : interval) : interval :=
  let falling a b : interval :=
    (Some (match b with Some b => over b | None => zero end), if at_most a zero then None else Some (over a)) in
  by_sign falling (fun a b => negative (falling a b)) I.

Lemma within_inverse I x : x <> 0 -> within I x -> within (inverse I) (/ x).
Proof.
  assert (falling : forall y a b, y <> 0 -> 0 <= val a <= y -> below b y ->
    within (Some (match b with Some b => over b | None => zero end), if at_most a zero then None
      else Some (over a)) (/ y)).
  { intros y a b ? ? ?; split; [destruct b | by_comparisons]; simpl in *; trivial; values;
      try (apply Rinv_le_contravar; lra). left; apply Rinv_0_lt_compat; lra. }
  intros ? H; apply within_by_sign with x; auto; intros.
  eapply within_negative; [apply (falling (- x)); trivial; lra | now field].
Qed.
