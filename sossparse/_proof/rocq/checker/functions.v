(* The ranges of the elementary functions. The Interval library gives their values at points, to so many `bits`.
   Where a value is rational, as exp 0 is, it is taken exactly, so that a claim may be tight there. *)

Module Float := Specific_ops.SpecificFloat Specific_bigint.BigIntRadix2.
Module Approximate := Float_full.FloatIntervalFull Float.

Definition encloses (A : Approximate.type) (x : R) : Prop :=
  Interval.Interval.Interval.contains (Approximate.convert A) (Xreal.Xreal x).

Definition of_float (f : Float.type) : option bigQ :=
  match Float.toF f with
  | Basic.Fnan => None
  | Basic.Fzero => Some zero
  | Basic.Float s m e =>
      let n := of_Z (if s then Z.neg m else Z.pos m) in
      Some match e with
           | Z0 => n | Z.pos k => times n (raised (of_Z 2) k) | Z.neg k => times n (over (raised (of_Z 2) k))
           end
  end.

Lemma of_float_spec f : Float.toX f = match of_float f with Some a => Xreal.Xreal (val a) | None => Xreal.Xnan end.
Proof.
  unfold Float.toX, of_float; destruct (Float.toF f) as [| | s m [| k | k]]; simpl; trivial; f_equal;
    unfold Basic.FtoR; values; rewrite ?mult_IZR, ?Zpower_pos_powerRZ; reflexivity.
Qed.

Definition exactly (A : Approximate.type) : interval :=
  match A with Interval.Interval.Float.Ibnd l u => (of_float l, of_float u) | _ => line end.

Lemma within_exactly A x : encloses A x -> within (exactly A) x.
Proof.
  destruct A as [| l u]; [split; exact I |]. unfold encloses, Approximate.convert.
  destruct (_ && _); simpl; [| lra].
  change Approximate.F.toX with Float.toX; rewrite !of_float_spec; unfold within; simpl.
  now destruct (of_float l), (of_float u).
Qed.

Global Opaque exactly Approximate.convert Approximate.div Approximate.fromZ Approximate.pi Approximate.exp
  Approximate.ln
  Approximate.cos Approximate.atan Approximate.sqrt Approximate.meet Approximate.upper_extent Approximate.lower_extent.

Inductive function := Exp | Log | Sin | Cos | Atan | Asin | Tanh | Power (p : Q).

Definition applied (f : function) (u : R) : R :=
  match f with
  | Exp => exp u | Log => ln u | Sin => sin u | Cos => cos u | Atan => atan u | Asin => asin u | Tanh => tanh u
  | Power p => real_power u (Q2R p)
  end.

Lemma tanh_by_exp u : tanh u = 1 + -2 * / (exp (2 * u) + 1).
Proof.
  unfold tanh, sinh, cosh; replace (2 * u) with (u + u) by ring; rewrite exp_plus, exp_Ropp.
  pose proof (exp_pos u); field; repeat split; nra.
Qed.

Lemma asin_rises x y : x <= y -> asin x <= asin y.
Proof.
  intros H; pose proof (asin_bound x); pose proof (asin_bound y).
  destruct (Rle_dec x (-1)) as [low | ?]; [unfold asin at 1; destruct (Rle_dec x (-1)); lra |].
  destruct (Rle_dec 1 y); [unfold asin at 2; destruct (Rle_dec y (-1)), (Rle_dec 1 y); lra |].
  apply sin_incr_0; rewrite ?sin_asin; lra.
Qed.

Lemma cos_turns x k : cos (x - IZR k * (2 * PI)) = cos x.
Proof.
  destruct k as [| k | k];
    [f_equal; ring | rewrite <- (cos_period _ (Pos.to_nat k)) | rewrite <- (cos_period x (Pos.to_nat k))];
    f_equal; rewrite INR_IZR_INZ, positive_nat_Z, <- ?Pos2Z.opp_pos, ?opp_IZR; ring.
Qed.

Section Ranges.
  Variable bits : positive.
  Let precision := Float.PtoP bits.

  Definition near (a : bigQ) : Approximate.type :=
    let q := BigQ.to_Q a in
    Approximate.div precision (Approximate.fromZ precision (Qnum q)) (Approximate.fromZ precision (Z.pos (Qden q))).

  Lemma near_spec a : encloses (near a) (val a).
  Proof.
    generalize (Approximate.div_correct precision _ _ _ _ (Approximate.fromZ_correct precision (Qnum (BigQ.to_Q a)))
      (Approximate.fromZ_correct precision (Z.pos (Qden (BigQ.to_Q a))))).
    unfold Xreal.Xbind2, Xreal.Xdiv'; rewrite Xreal.is_zero_false by now apply not_0_IZR. now rewrite val_as_quotient.
  Qed.

  Definition pi_range : interval := exactly (Approximate.pi precision).
  Definition half_pi : interval := product pi_range (point (over (of_Z 2))).
  Lemma within_pi : within pi_range PI.
  Proof. apply within_exactly, Approximate.pi_correct. Qed.
  Lemma within_half_pi : within half_pi (PI / 2).
  Proof. apply within_product; [apply within_pi | apply within_point; now values]. Qed.

  (* At the point `a`: the value y if a is x, and otherwise by the library. *)
  Definition at_point (F : Float.precision -> Approximate.type -> Approximate.type) (x y a : bigQ) : interval :=
    if at_most a x && at_most x a then point y else exactly (F precision (near a)).

  Lemma within_at_point F (f : R -> R) x y a :
    f (val x) = val y -> encloses (F precision (near a)) (f (val a)) -> within (at_point F x y a) (f (val a)).
  Proof.
    intros E H; unfold at_point; by_comparisons; simpl; auto using within_exactly.
    apply within_point; rewrite <- E; f_equal; lra.
  Qed.

  (* A rising function, from its values at the ends, and its `limits` where an end is infinite. *)
  Definition rising (F : bigQ -> interval) (limits I : interval) : interval :=
    match I with
    | (Some a, Some b) => if at_most b a then F a else (fst (F a), snd (F b))
    | (Some a, None) => (fst (F a), snd limits)
    | (None, Some b) => (fst limits, snd (F b))
    | (None, None) => limits
    end.

  Lemma within_rising (f : R -> R) F limits I x :
    (forall a, val a <= x -> above (fst (F a)) (f x)) -> (forall b, x <= val b -> below (snd (F b)) (f x)) ->
    within limits (f x) -> within I x -> within (rising F limits I) (f x).
  Proof.
    intros low high [] []; destruct I as [[a |] [b |]]; simpl in *; by_comparisons; split; simpl; auto. apply high; lra.
  Qed.

  Lemma within_monotone (f : R -> R) F limits I x :
    (forall a, within (F a) (f (val a))) -> (forall u v, u <= v -> f u <= f v) ->
    within limits (f x) -> within I x -> within (rising F limits I) (f x).
  Proof.
    intros H rises; apply within_rising; intros a ?%rises; destruct (H a); [destruct (fst _) | destruct (snd _)];
      simpl in *; lra.
  Qed.

  (* Far out, only the end nearer to 1 is given. *)
  Definition exp_at (a : bigQ) : interval :=
    let plain := at_point Approximate.exp zero one in let far := of_Z 1000 in
    if at_most a far then if at_most (minus far) a then plain a else (Some zero, snd (plain (minus far)))
    else (fst (plain far), None).
  Definition exp_range := rising exp_at (Some zero, None).

  Lemma within_exp I x : within I x -> within (exp_range I) (exp x).
  Proof.
    assert (rises : forall u v, u <= v -> exp u <= exp v) by (intros u v [?%exp_increasing | ->]; lra).
    assert (plain : forall a, within (at_point Approximate.exp zero one a) (exp (val a))).
    { intros a; apply within_at_point; [values; apply exp_0 | exact (Approximate.exp_correct _ _ _ (near_spec a))]. }
    apply within_monotone; trivial; [| split; simpl; values; trivial; left; apply exp_pos].
    intros a; unfold exp_at. destruct (at_most_spec a (of_Z 1000)) as [_ | H];
      [destruct (at_most_spec (minus (of_Z 1000)) a) as [_ | H] |];
      trivial; apply Rlt_le, rises in H.
    - destruct (plain (minus (of_Z 1000))) as [_ ?]; split; simpl; [rewrite val_zero; left; apply exp_pos |].
      destruct (snd _); simpl in *; lra.
    - destruct (plain (of_Z 1000)) as [? _]; split; simpl; trivial. destruct (fst _); simpl in *; lra.
  Qed.

  Definition log_range := rising (fun a => if at_most a zero then line else at_point Approximate.ln one zero a) line.

  Lemma within_log I x : 0 < x -> within I x -> within (log_range I) (ln x).
  Proof.
    assert (rises : forall u v, 0 < u -> u <= v -> ln u <= ln v) by (intros u v ? [?%ln_increasing | ->]; lra).
    assert (plain : forall a, 0 < val a -> within (at_point Approximate.ln one zero a) (ln (val a))).
    { intros a H; apply within_at_point; [values; apply ln_1 |].
      generalize (Approximate.ln_correct precision _ _ (near_spec a)); simpl; unfold Xreal.Xln'.
      now rewrite Xreal.is_positive_true. }
    intros positive; apply within_rising; try apply within_line; intros a H; by_comparisons; simpl; trivial; values;
      apply rises in H; trivial; destruct (plain a); trivial; [destruct (fst _) | destruct (snd _)]; simpl in *; lra.
  Qed.

  Definition atan_range := rising (at_point Approximate.atan zero zero) (hull (negative half_pi) half_pi).

  Lemma within_quarter_turn y : - (PI / 2) <= y <= PI / 2 -> within (hull (negative half_pi) half_pi) y.
  Proof.
    intros H; set (J := hull _ _).
    assert (within J (- (PI / 2)) /\ within J (PI / 2)) as [[? _] [_ ?]]
      by (split; apply within_hull; eauto using within_negative, within_half_pi).
    split; [destruct (fst J) | destruct (snd J)]; simpl in *; lra.
  Qed.

  Lemma within_atan I x : within I x -> within (atan_range I) (atan x).
  Proof.
    apply within_monotone.
    - intros a; apply within_at_point; [values; apply atan_0 | exact (Approximate.atan_correct _ _ _ (near_spec a))].
    - intros u v [?%atan_increasing | ->]; lra.
    - apply within_quarter_turn; pose proof (atan_bound x); lra.
  Qed.

  (* 1 / sqrt(1 - u^2) *)
  Definition secant_range (I : interval) : interval :=
    inverse (rising (at_point Approximate.sqrt one one) (Some zero, None) (sum (point one) (negative (power I 2)))).

  Lemma within_secant I x : -1 < x < 1 -> within I x -> within (secant_range I) (/ sqrt (1 - x²)).
  Proof.
    intros H Hx; apply within_inverse; [apply Rgt_not_eq, sqrt_lt_R0; unfold Rsqr; nra |].
    apply within_monotone; [| apply sqrt_le_1_alt | split; simpl; values; auto using sqrt_pos |].
    - intros a; apply within_at_point; [values; apply sqrt_1 | exact (Approximate.sqrt_correct _ _ _ (near_spec a))].
    - apply within_sum; [apply within_point; now values |].
      eapply within_negative; [apply within_power, Hx | unfold Rsqr; simpl; ring].
  Qed.

  Definition asin_at (a : bigQ) : interval :=
    if at_most a (minus one) then negative half_pi else if at_most one a then half_pi
    else atan_range (product (point a) (secant_range (point a))).
  Definition asin_range := rising asin_at (hull (negative half_pi) half_pi).

  Lemma within_asin I x : within I x -> within (asin_range I) (asin x).
  Proof.
    apply within_monotone; [| apply asin_rises | apply within_quarter_turn, asin_bound].
    intros a; unfold asin_at, asin; by_comparisons; values; destruct (Rle_dec (val a) (-1)), (Rle_dec 1 (val a));
      try lra;
      eauto using within_negative, within_half_pi.
    apply within_atan, within_product, within_secant; auto using within_point; lra.
  Qed.

  Definition tanh_range (I : interval) : interval :=
    sum (point one) (product (point (of_Z (-2))) (inverse (sum (exp_range (product (point (of_Z 2)) I)) (point one)))).

  Lemma within_tanh I x : within I x -> within (tanh_range I) (tanh x).
  Proof.
    intros H; rewrite tanh_by_exp. apply within_sum, within_product, within_inverse, within_sum;
      try (apply within_point; now values); [pose proof (exp_pos (2 * x)); lra |].
    apply within_exp, within_product; trivial; apply within_point; now values.
  Qed.

  Definition power_range (p : Q) (I : interval) : interval :=
    let J := exp_range (product (point (of_Q p)) (log_range I)) in
    if ends_by zero I then point zero else if starts_past zero I then J else hull (point zero) J.

  Lemma within_real_power p I x : within I x -> within (power_range p I) (real_power x (Q2R p)).
  Proof.
    intros H; unfold power_range, real_power; set (J := exp_range _).
    assert (0 < x -> within J (Rpower x (Q2R p))).
    { intros; apply within_exp, within_product; auto using within_log. apply within_point; now rewrite val_of_Q. }
    assert (within (point zero) 0) by (apply within_point; now values).
    destruct (ends_by zero I) eqn:E;
      [apply (ends_by_spec _ _ x) in E; values; trivial; destruct (Rlt_dec 0 x); trivial; lra |].
    destruct (starts_past zero I) eqn:E'; [apply (starts_past_spec _ _ x) in E'; values; trivial |];
      destruct (Rlt_dec 0 x); auto using within_hull; lra.
  Qed.

  (* The library's cosine has the true range on [-2 pi, 2 pi]. So whole turns are taken off first. *)
  Definition whole_turns (a b : bigQ) : Z :=
    match fst pi_range with
    | Some pi => Qround.Qfloor (BigQ.to_Q (times (plus (plus a b) (times (of_Z 2) pi)) (over (times (of_Z 4) pi))))
    | None => 0%Z
    end.
  Definition wave (I : interval) : interval :=
    let turns := match I with (Some a, Some b) => whole_turns a b | _ => 0%Z end in
    meet (Some (minus one), Some one)
      match sum I (negative (product (point (of_Z turns)) (product (point (of_Z 2)) pi_range))) with
      | (Some a, Some b) => exactly (Approximate.cos precision
          (Approximate.meet (Approximate.upper_extent (near a)) (Approximate.lower_extent (near b))))
      | _ => line
      end.

  Lemma within_wave I x : within I x -> within (wave I) (cos x).
  Proof.
    intros H; unfold wave; generalize (match I with (Some a, Some b) => whole_turns a b | _ => 0%Z end); intros k.
    apply within_meet; [pose proof (COS_bound x); split; simpl; values; lra |]. set (J := sum _ _).
    assert (turned : within J (x - IZR k * (2 * PI))).
    { apply within_sum; trivial. eapply within_negative; [| reflexivity].
      apply within_product, within_product, within_pi; apply within_point; now values. }
    destruct J as [[a |] [b |]]; try apply within_line. rewrite <- (cos_turns x k); destruct turned.
    apply within_exactly, (Approximate.cos_correct precision _ (Xreal.Xreal _)), Approximate.meet_correct;
      [eapply Approximate.upper_extent_correct | eapply Approximate.lower_extent_correct]; try apply near_spec; trivial.
  Qed.

  Definition cos_range (I : interval) : interval := if includes (point zero) I then point one else wave I.

  Lemma within_cos I x : within I x -> within (cos_range I) (cos x).
  Proof.
    intros H; unfold cos_range; destruct (includes _ _) eqn:E; [| now apply within_wave].
    destruct (includes_spec _ _ _ E H); simpl in *; values. apply within_point; values; replace x with 0 by lra;
      apply cos_0.
  Qed.

  (* From -pi to pi, the sine has the sign of its argument. *)
  Definition in_half_turn (I : interval) : option bigQ :=
    if starts_from zero I && starts_from zero (sum pi_range (negative I)) then Some zero else None.
  Definition sin_range (I : interval) : interval :=
    meet (in_half_turn I, in_half_turn (negative I)) (wave (sum half_pi (negative I))).

  Lemma within_sin I x : within I x -> within (sin_range I) (sin x).
  Proof.
    assert (sign : forall J y, within J y -> in_half_turn J = None \/ in_half_turn J = Some zero /\ 0 <= sin y).
    { intros J y ?; unfold in_half_turn; destruct (_ && _) eqn:E; auto. apply andb_prop in E as [A B].
      eapply starts_from_spec in A, B; eauto using within_sum, within_pi, within_negative. values.
      right; split; trivial; apply sin_ge_0; lra. }
    intros H; apply within_meet.
    - split; cbn [fst snd];
        [destruct (sign I x) as [-> | [-> ?]] | destruct (sign (negative I) (- x)) as [-> | [-> ?]]];
        eauto using within_negative; simpl; rewrite ?sin_neg in *; values; lra.
    - rewrite <- cos_shift; apply within_wave, within_sum; eauto using within_half_pi, within_negative.
  Qed.

  Definition function_range (f : function) : interval -> interval :=
    match f with
    | Exp => exp_range | Log => log_range | Sin => sin_range | Cos => cos_range | Atan => atan_range
    | Asin => asin_range | Tanh => tanh_range | Power p => power_range p
    end.

  Lemma within_function f I x : (f = Log -> 0 < x) -> within I x -> within (function_range f I) (applied f x).
  Proof.
    destruct f; simpl; auto using within_exp, within_log, within_sin, within_cos, within_atan, within_asin, within_tanh,
      within_real_power.
  Qed.
End Ranges.
