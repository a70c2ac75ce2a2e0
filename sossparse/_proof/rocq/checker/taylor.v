(* The test that a polynomial g(u, t) is nonnegative along the graph t = f(u), by Taylor's theorem.

   Each derivative of g along the graph is a polynomial in four functions of u, which are the variables 1 to 4:
   u itself, 1 / u, t, and a companion r of f. *)

Definition bivariate : Type := list (N * N * bigQ).
Definition bivariate_at (g : bivariate) (u t : R) : R :=
  fold_right (fun '(i, j, a) s => val a * u ^ N.to_nat i * t ^ N.to_nat j + s) 0 g.
Definition raise (v : positive) (i : N) : monomial := match i with N0 => [] | Npos i => [(v, i)] end.
Definition in_variables (u t : positive) (g : bivariate) : polynomial :=
  total (map (fun '(i, j, a) => [(join (raise u i) (raise t j), a)]) g).

Lemma raise_at x v i : monomial_at x (raise v i) = x v ^ N.to_nat i.
Proof. destruct i; simpl; ring. Qed.
Lemma value_in_variables x u t g : value x (in_variables u t g) = bivariate_at g (x u) (x t).
Proof.
  unfold in_variables; rewrite value_total. induction g as [| [[i j] a] g IH]; simpl; trivial.
  rewrite IH, join_at, !raise_at; ring.
Qed.

Lemma derivative_is f x l m : derivable_pt_lim f x l -> l = m -> derivable_pt_lim f x m.
Proof. now intros ? <-. Qed.
Lemma derivative_pow f x l n :
  derivable_pt_lim f x l -> derivable_pt_lim (fun s => f s ^ n) x (INR n * f x ^ pred n * l).
Proof. intros; apply (derivable_pt_lim_comp f (fun y => y ^ n)); auto using derivable_pt_lim_pow. Qed.
Lemma derivative_inv f x l : f x <> 0 -> derivable_pt_lim f x l -> derivable_pt_lim (fun s => / f s) x (- l / f x ^ 2).
Proof.
  intros ? H; apply (derivable_pt_lim_ext (fun s => 1 / f s)); [intros; unfold Rdiv; ring |].
  eapply derivative_is; [apply (derivable_pt_lim_div (fun _ => 1) f); eauto; apply derivable_pt_lim_const |].
  unfold Rsqr; now field.
Qed.
Lemma continuous_if_derivable f x l : derivable_pt_lim f x l -> continuity_pt f x.
Proof. intros H; apply derivable_continuous_pt; now exists l. Qed.

(* Leaves the derivatives of what is no sum, product or power. *)
Ltac differentiate :=
  repeat lazymatch goal with
  | |- derivable_pt_lim (fun _ => ?c) _ _ => apply (derivable_pt_lim_const c)
  | |- derivable_pt_lim (fun s => s) _ _ => apply derivable_pt_lim_id
  | |- derivable_pt_lim (fun s => @?a s + @?b s) _ _ => apply (derivable_pt_lim_plus a b)
  | |- derivable_pt_lim (fun s => @?a s - @?b s) _ _ => apply (derivable_pt_lim_minus a b)
  | |- derivable_pt_lim (fun s => @?a s * @?b s) _ _ => apply (derivable_pt_lim_mult a b)
  | |- derivable_pt_lim (fun s => @?a s ^ _) _ _ => apply (derivative_pow a)
  end.

Definition strictly_between (c x s : R) : Prop := c < s < x \/ x < s < c.

Lemma cauchy_mean_value (F G F' G' : R -> R) c x :
  c <> x -> (forall s, strictly_between c x s \/ s = c -> derivable_pt_lim F s (F' s)) -> continuity_pt F x ->
  (forall s, derivable_pt_lim G s (G' s)) ->
  exists s, strictly_between c x s /\ (G x - G c) * F' s = (F x - F c) * G' s.
Proof.
  intros differ dF continuous dG; unfold strictly_between in *.
  assert (ordered : forall a b, a < b -> a = c /\ b = x \/ a = x /\ b = c ->
    exists s, a < s < b /\ (G b - G a) * F' s = (F b - F a) * G' s).
  { intros a b ? ends. assert (inner : forall s, a < s < b -> derivable_pt_lim F s (F' s)) by (intros; apply dF; lra).
    destruct (MVT F G a b (fun s H => exist _ _ (inner s H)) (fun s _ => exist _ _ (dG s))) as (s & ? & ?);
      eauto using continuous_if_derivable.
    intros s ?; destruct (Req_dec s x) as [-> | ?]; trivial. eapply continuous_if_derivable, dF; lra. }
  destruct (Rlt_dec c x); [destruct (ordered c x) as (s & ? & ?) | destruct (ordered x c) as (s & ? & ?)];
    try exists s; lra.
Qed.

Lemma real_power_derivative p x : 0 < x -> derivable_pt_lim (fun u => real_power u p) x (p * real_power x p / x).
Proof.
  intros H; apply (derivable_pt_lim_locally_ext (fun u => Rpower u p) _ x 0 (x + 1)); [lra | |].
  - intros z ?; unfold real_power; destruct (Rlt_dec 0 z); lra.
  - eapply derivative_is; [now apply derivable_pt_lim_power |]. unfold real_power, Rminus; destruct (Rlt_dec 0 x);
      [| lra].
    rewrite Rpower_plus, Rpower_Ropp, Rpower_1; lra.
Qed.

Lemma real_power_continuous p : 0 < p -> continuity_pt (fun u => real_power u p) 0.
Proof.
  intros Hp e He; exists (Rpower e (/ p)); split; [apply exp_pos |]; simpl; unfold R_dist, real_power; intros x [_ H].
  destruct (Rlt_dec 0 0); [lra |]; rewrite Rminus_0_r in *. destruct (Rlt_dec 0 x); [| now rewrite Rabs_R0].
  rewrite Rabs_pos_eq in * by (left; trivial; apply exp_pos).
  replace e with (Rpower (Rpower e (/ p)) p) by (rewrite Rpower_mult, Rinv_l, Rpower_1; lra). apply Rlt_Rpower_l; lra.
Qed.

Lemma asin_continuous x : x = 1 \/ x = -1 -> continuity_pt asin x.
Proof.
  intros ends e He; pose proof PI2_1. set (d := Rmin (e / 2) 1).
  assert (0 < d <= 1 /\ d < e) by (unfold d; apply Rmin_case_strong; lra).
  exists (1 - sin (PI / 2 - d)); split;
    [assert (sin (PI / 2 - d) < sin (PI / 2)) by (apply sin_increasing_1; lra); rewrite sin_PI2 in *; lra |].
  assert (near : forall y, sin (PI / 2 - d) <= y -> PI / 2 - d <= asin y)
    by (intros y ?%asin_rises; rewrite asin_sin in *; lra).
  simpl; unfold R_dist; intros y [_ ?%Rabs_def2]; pose proof (asin_bound y); destruct ends as [-> | ->].
  - rewrite asin_1; specialize (near y); apply Rabs_def1; lra.
  - change (-1) with (- (1)); specialize (near (- y)); rewrite asin_opp, ?asin_1 in *; apply Rabs_def1; lra.
Qed.

Section Graph.
  Variable f : function.

  Definition domain (u : R) : Prop :=
    match f with Log => 0 < u | Power p => 0 <= u | Asin => -1 <= u <= 1 | _ => True end.
  Definition interior (u : R) : Prop := match f with Log | Power _ => 0 < u | Asin => -1 < u < 1 | _ => True end.
  Definition closure : interval :=
    match f with Log | Power _ => (Some zero, None) | Asin => (Some (minus one), Some one) | _ => line end.
  Definition in_interior (I : interval) : bool :=
    match f with
    | Log | Power _ => starts_past zero I
    | Asin => starts_past (minus one) I && starts_past (minus one) (negative I)
    | _ => true
    end.
  Definition in_domain (I : interval) : bool := match f with Log => in_interior I | _ => includes closure I end.

  Lemma in_interior_spec I u : in_interior I = true -> within I u -> interior u.
  Proof.
    unfold in_interior, interior; intros E H; destruct f; trivial;
      try (rewrite <- val_zero; eauto using starts_past_spec).
    apply andb_prop in E as [A B]. apply (starts_past_spec _ _ u) in A; trivial.
    apply (starts_past_spec _ _ (- u)) in B; eauto using within_negative. values; lra.
  Qed.
  Lemma in_domain_spec I u : in_domain I = true -> within I u -> domain u.
  Proof.
    generalize (in_interior_spec I u) (includes_spec closure I u); unfold in_domain, domain, interior, closure.
    destruct f; auto; intros _ H E Hu; destruct (H E Hu); simpl in *; values; lra.
  Qed.
  Lemma within_closure u : domain u -> within closure u.
  Proof. unfold domain, closure; destruct f; split; simpl; values; lra. Qed.
  Lemma interior_between c x s : domain c -> domain x -> strictly_between c x s -> interior s.
  Proof. unfold domain, interior, strictly_between; destruct f; lra. Qed.
  Lemma interior_domain u : interior u -> domain u.
  Proof. unfold domain, interior; destruct f; lra. Qed.

  Definition has_pole : bool := match f with Log | Power _ => true | _ => false end.
  Definition companion (u : R) : R :=
    match f with
    | Sin => cos u | Cos => sin u | Atan => / (1 + u ^ 2) | Asin => / sqrt (1 - u²) | Tanh => 1 - tanh u ^ 2 | _ => 0
    end.
  Definition curve (u : R) (v : positive) : R :=
    match v with
    | 1%positive => u | 2%positive => if has_pole then / u else 0 | 3%positive => applied f u
    | 4%positive => companion u
    | _ => 0
    end.
  Definition along (p : polynomial) (u : R) : R := value (curve u) p.

  (* The derivative of each of the four functions. *)
  Definition slope (v : positive) : polynomial :=
    match v, f with
    | 1, _ => [([], one)]
    | 2, (Log | Power _) => [([(2, 2)], minus one)]
    | 3, Exp => [([(3, 1)], one)]
    | 3, Log => [([(2, 1)], one)]
    | 3, Power p => [([(2, 1); (3, 1)], of_Q p)]
    | 3, Cos => [([(4, 1)], minus one)]
    | 3, _ => [([(4, 1)], one)]
    | 4, Sin => [([(3, 1)], minus one)]
    | 4, Cos => [([(3, 1)], one)]
    | 4, Atan => [([(1, 1); (4, 2)], of_Z (-2))]
    | 4, Asin => [([(1, 1); (4, 3)], one)]
    | 4, Tanh => [([(3, 1); (4, 1)], of_Z (-2))]
    | _, _ => []
    end%positive.

  Lemma tanh_derivative u : derivable_pt_lim tanh u (1 - tanh u ^ 2).
  Proof.
    assert (0 < cosh u) by (unfold cosh; pose proof (exp_pos u); pose proof (exp_pos (- u)); lra).
    eapply derivative_is;
      [apply (derivable_pt_lim_div sinh cosh); auto using derivable_pt_lim_sinh, derivable_pt_lim_cosh; lra |].
    unfold tanh, Rsqr; field; lra.
  Qed.

  Lemma applied_derivative u : interior u -> derivable_pt_lim (applied f) u (along (slope 3) u).
  Proof.
    unfold along, slope, curve, companion, interior, has_pole; destruct f; intros H; eapply derivative_is.
    1: apply derivable_pt_lim_exp. 2: apply derivable_pt_lim_ln, H. 3: apply derivable_pt_lim_sin.
    4: apply derivable_pt_lim_cos. 5: apply derivable_pt_lim_atan.
    6: exact (derive_pt_eq_1 _ _ _ _ (derive_pt_asin u H)).
    7: apply tanh_derivative. 8: apply real_power_derivative, H.
    all: simpl; rewrite ?val_of_Q; values; unfold Rdiv; ring.
  Qed.

  Lemma companion_derivative u : interior u -> derivable_pt_lim companion u (along (slope 4) u).
  Proof.
    unfold along, slope, curve, companion, interior; destruct f; intros H; try apply (derivable_pt_lim_const 0).
    - eapply derivative_is; [apply derivable_pt_lim_cos | simpl; values; ring].
    - eapply derivative_is; [apply derivable_pt_lim_sin | simpl; values; ring].
    - eapply derivative_is; [apply derivative_inv; [nra | differentiate] | simpl; values; field; nra].
    - assert (inner : 0 < 1 - u * u) by nra. pose proof (sqrt_lt_R0 _ inner); unfold Rsqr.
      eapply derivative_is; [apply derivative_inv; [lra |] |].
      + apply (derivable_pt_lim_comp (fun s => 1 - s * s) sqrt); [differentiate | now apply derivable_pt_lim_sqrt].
      + simpl; values; field; lra.
    - eapply derivative_is; [differentiate; apply tanh_derivative | simpl; values; ring].
  Qed.

  Lemma curve_derivative u v : interior u -> derivable_pt_lim (fun s => curve s v) u (along (slope v) u).
  Proof.
    intros H; destruct v as [[v | v |] | [v | [v | v |] |] |]; try apply (derivable_pt_lim_const 0).
    - now apply applied_derivative.
    - now apply companion_derivative.
    - revert H; unfold along, curve, slope, has_pole, interior; destruct f; intros H;
        try apply (derivable_pt_lim_const 0);
        (eapply derivative_is; [apply derivative_inv; [lra | differentiate] | simpl; values; field; lra]).
    - eapply derivative_is; [apply derivable_pt_lim_id | unfold along; simpl; values; ring].
  Qed.

  Fixpoint monomial_derivative (m : monomial) : polynomial :=
    match m with
    | [] => []
    | (v, i) :: m' => add (shift (join (raise v (Pos.pred_N i)) m') (of_Z (Z.pos i)) (slope v))
                          (shift [(v, i)] one (monomial_derivative m'))
    end.

  (* u^i / u^j as one power. *)
  Definition cancelled (m : monomial) : monomial :=
    match m with
    | (1, i) :: (2, j) :: m' => if has_pole then raise 1 (N.pos i - N.pos j) ++ raise 2 (N.pos j - N.pos i) ++ m' else m
    | _ => m
    end%positive.

  Lemma cancelled_at u m : interior u -> monomial_at (curve u) (cancelled m) = monomial_at (curve u) m.
  Proof.
    intros H; destruct m as [| [[| |] i] [| [[| [| |] |] j] m]]; trivial.
    unfold cancelled; destruct has_pole eqn:E; trivial.
    assert (nonzero : u <> 0) by (revert H E; unfold interior, has_pole; destruct f; try easy; lra).
    assert (front : forall v k n,
      monomial_at (curve u) (raise v k ++ n) = curve u v ^ N.to_nat k * monomial_at (curve u) n)
      by (intros v [| k] n; simpl; ring).
    rewrite !front, !Nnat.N2Nat.inj_sub; simpl; rewrite E, <- !Rmult_assoc; f_equal.
    generalize (Pos.to_nat j); induction (Pos.to_nat i) as [| a IH]; intros [| b]; simpl; try ring.
    rewrite IH; now field.
  Qed.

  Definition derivative (p : polynomial) : polynomial :=
    total (map (fun '(m, a) => [(cancelled m, a)]) (total (map (fun '(m, a) => shift [] a (monomial_derivative m)) p))).

  Lemma along_derivative p u : interior u -> derivable_pt_lim (along p) u (along (derivative p) u).
  Proof.
    intros H; unfold along, derivative.
    assert (same : forall q, value (curve u) (total (map (fun '(m, a) => [(cancelled m, a)]) q)) = value (curve u) q).
    { intros q; rewrite value_total; induction q as [| [m a] q IH]; simpl; rewrite ?IH, ?cancelled_at; trivial; ring. }
    assert (each : forall m,
      derivable_pt_lim (fun s => monomial_at (curve s) m) u (value (curve u) (monomial_derivative m))).
    { induction m as [| [v i] m IH]; [apply (derivable_pt_lim_const 1) |]. cbn [monomial_at monomial_derivative].
      eapply derivative_is; [differentiate; [now apply curve_derivative | apply IH] |].
      values; rewrite join_at, raise_at, N.pos_pred_spec, Nnat.N2Nat.inj_pred, INR_IZR_INZ, positive_nat_Z.
      unfold along; simpl; ring. }
    rewrite same, value_total. induction p as [| [m a] p IH]; [apply (derivable_pt_lim_const 0) |]. simpl.
    eapply derivative_is; [differentiate; [apply each | apply IH] | values; simpl; ring].
  Qed.

  Fixpoint derivatives (n : nat) (p : polynomial) : polynomial :=
    match n with O => p | S n' => derivative (derivatives n' p) end.

  (* The first n terms of Taylor's series of p at c, for the step d. *)
  Fixpoint series (n : nat) (p : polynomial) (c d : R) : R :=
    match n with O => 0 | S k => series k p c d + along (derivatives k p) c * / INR (fact k) * d ^ k end.

  Lemma derivatives_commute n p : derivatives n (derivative p) = derivative (derivatives n p).
  Proof. induction n; simpl; congruence. Qed.

  Lemma series_derivative n p c s :
    derivable_pt_lim (fun s => series (S n) p c (s - c)) s (series n (derivative p) c (s - c)).
  Proof.
    induction n as [| n IH]; [simpl; apply derivable_pt_lim_const |].
    change (derivable_pt_lim (fun s =>
      series (S n) p c (s - c) + along (derivatives (S n) p) c * / INR (fact (S n)) * (s - c) ^ S n)
      s (series (S n) (derivative p) c (s - c))).
    eapply derivative_is; [differentiate; apply IH |].
    cbn [series derivatives pred]; rewrite derivatives_commute, fact_simpl, mult_INR.
    field; auto using INR_fact_neq_0, not_0_INR.
  Qed.

  Lemma series_at_centre n p c : series (S n) p c 0 = along p c.
  Proof. induction n as [| n IH]; [simpl; field | rewrite <- IH; simpl; ring]. Qed.

  (* With Lagrange's remainder. The far end x may be an end of the domain. *)
  Theorem taylor c n : interior c -> forall p x, domain x -> continuity_pt (along p) x -> (n = O -> interior x) ->
    exists s, interior s /\ (c <= s <= x \/ x <= s <= c) /\
      along p x = series n p c (x - c) + along (derivatives n p) s * / INR (fact n) * (x - c) ^ n.
  Proof.
    intros centre; pose proof (interior_domain c centre). induction n as [| n IH]; intros p x Hx continuous first.
    { exists x; repeat split; [auto | lra | simpl; field]. }
    destruct (Req_dec c x) as [<- | differ].
    { exists c; repeat split; [trivial | lra |]. rewrite Rminus_diag_eq, series_at_centre; trivial; simpl; ring. }
    destruct (cauchy_mean_value (fun s => along p s - series (S n) p c (s - c)) (fun s => (s - c) ^ S n)
      (fun s => along (derivative p) s - series n (derivative p) c (s - c)) (fun s => INR (S n) * (s - c) ^ n) c x)
      as (y & between & E); trivial.
    - intros s [? | ->]; differentiate; try apply series_derivative; apply along_derivative;
        eauto using interior_between.
    - apply (continuity_pt_minus (along p)); trivial. eapply continuous_if_derivable, series_derivative.
    - intros s; eapply derivative_is; [differentiate | simpl pred; ring].
    - assert (inner : interior y) by eauto using interior_between. unfold strictly_between in between.
      destruct (IH (derivative p) y) as (s & ? & ? & remainder); eauto using interior_domain, continuous_if_derivable,
        along_derivative.
      exists s; repeat split; [trivial | lra |].
      rewrite remainder, (Rminus_diag_eq c c), series_at_centre, pow_i, derivatives_commute in E by (trivial; lia).
      assert (nonzero : INR (S n) * (y - c) ^ n <> 0)
        by (apply Rmult_integral_contrapositive_currified; [now apply not_0_INR | apply pow_nonzero; lra]).
      apply (Rplus_eq_reg_r (- series (S n) p c (x - c))), (Rmult_eq_reg_r _ _ _) with (2 := nonzero).
      etransitivity; [etransitivity; [| symmetry; exact E]; ring |].
      cbn [derivatives]; rewrite fact_simpl, mult_INR; field; auto using INR_fact_neq_0, not_0_INR.
  Qed.

  Definition is_proper : bool := match f with Power p => negb (at_most (of_Q p) zero) | _ => true end.

  Lemma along_continuous g x : is_proper = true -> domain x -> continuity_pt (along (in_variables 1 3 g)) x.
  Proof.
    intros proper Hx. assert (continuous : continuity_pt (applied f) x).
    { assert (inner : interior x -> continuity_pt (applied f) x) by eauto using continuous_if_derivable,
        applied_derivative.
      revert proper Hx inner; unfold is_proper, domain, interior; destruct f; auto.
      - intros _ ? ?; assert (-1 < x < 1 \/ x = 1 \/ x = -1) as [? | ?] by lra; [auto | now apply asin_continuous].
      - destruct (at_most_spec (of_Q p) zero) as [| H]; [easy |]; rewrite val_of_Q, val_zero in H.
        intros _ [? | <-] ?; [auto | now apply real_power_continuous]. }
    apply (continuity_pt_locally_ext (fun s => bivariate_at g s (applied f s)) _ 1);
      [lra | intros; unfold along; now rewrite value_in_variables |].
    assert (raised : forall h n, continuity_pt h x -> continuity_pt (fun s => h s ^ n) x).
    { intros h n ?; apply (continuity_pt_comp h (fun y => y ^ n));
        eauto using continuous_if_derivable, derivable_pt_lim_pow. }
    induction g as [| [[i j] a] g IH]; simpl; [now apply continuity_pt_const |].
    apply continuity_pt_plus; trivial. repeat apply continuity_pt_mult; auto; [now apply continuity_pt_const |].
    apply (raised (fun s => s)), derivable_continuous_pt, derivable_pt_id.
  Qed.

  Variable bits : positive.

  (* The ranges of u and t, which hold at the ends of the domain too; and those of all four functions. *)
  Definition outer_factors (I : interval) : positive -> interval :=
    let T := function_range bits f I in fun v => match v with 1 => I | 3 => T | _ => line end%positive.
  Definition factors (I : interval) : positive -> interval :=
    let outer := outer_factors I in
    let W := if has_pole then inverse I else line in
    let C := match f with
             | Sin => cos_range bits I | Cos => sin_range bits I | Atan => inverse (sum (point one) (power I 2))
             | Asin => secant_range bits I | Tanh => sum (point one) (negative (power (outer 3%positive) 2)) | _ => line
             end in
    fun v => match v with 2 => W | 4 => C | _ => outer v end%positive.

  Lemma within_outer_factors I u : domain u -> within I u -> forall v, within (outer_factors I v) (curve u v).
  Proof.
    intros D H [[v | v |] | v |]; try apply within_line; trivial.
    apply within_function; trivial. intros E; revert D; unfold domain; now rewrite E.
  Qed.

  Lemma within_factors I u : interior u -> within I u -> forall v, within (factors I v) (curve u v).
  Proof.
    intros D H; pose proof (within_outer_factors I u (interior_domain u D) H) as outer.
    assert (within (point one) 1) by (apply within_point; now values).
    intros [v | [v | [v | v |] |] |]; try apply outer; specialize (outer 3%positive); revert D outer;
      unfold factors, outer_factors, curve, companion, has_pole, interior; destruct f; intros D outer;
      auto using within_line, within_cos, within_sin, within_secant; try (apply within_inverse; trivial; try nra).
    - apply within_sum; trivial; now apply (within_power _ 2).
    - apply within_sum; trivial. eapply within_negative; [apply (within_power _ 2), outer | reflexivity].
  Qed.

  (* Where term by term gives an infinite end, and the polynomial is a monomial times one in t, Horner's rule may tell
     its sign: so for t^2 + 2 t on a half-line. The split is found by guessing, and then checked. *)
  Definition power_of_t (m : monomial) : nat :=
    match find (fun '(v, _) => Pos.eqb v 3) m with Some (_, j) => Pos.to_nat j | None => O end.
  Definition in_t (p : polynomial) : list bigQ :=
    map (fun j => fold_right (fun '(m, a) s => if Nat.eqb (power_of_t m) j then a else s) zero p)
      (seq 0 (S (list_max (map (fun '(m, _) => power_of_t m) p)))).
  Definition close_range (B : positive -> interval) (p : polynomial) : interval :=
    match range B p, p with
    | (Some _, Some _) as J, _ | J, [] => J
    | J, (m, _) :: _ =>
        let common := filter (fun '(v, _) => negb (Pos.eqb v 3)) m in let coefficients := in_t p in
        match subtract p (shift common one
          (fold_right (fun a q => add (constant a) (multiply (variable 3) q)) [] coefficients)) with
        | [] => meet J (product (monomial_range B common one)
                  (fold_right (fun a K => sum (point a) (product (B 3%positive) K)) (point zero) coefficients))
        | _ => J
        end
    end.

  Lemma within_close_range x B p : (forall v, within (B v) (x v)) -> within (close_range B p) (value x p).
  Proof.
    intros H; pose proof (within_range x B p H) as plain; unfold close_range.
    destruct (range B p) as [[a |] [b |]], p as [| [m c] p']; trivial; set (p := _ :: _) in *; cbv zeta;
      generalize (in_t p) (filter (fun '(v, _) => negb (Pos.eqb v 3)) m : monomial); intros l n;
      destruct (subtract _ _) eqn:E; trivial; apply within_meet; trivial;
      apply (f_equal (value x)) in E; values; apply Rminus_diag_uniq in E; rewrite E;
      (apply within_product; [rewrite <- val_one; apply within_monomial_range, H |]); clear E;
      (induction l as [| k l IH]; cbn [fold_right]; values; [apply within_point; now values |]);
      auto using within_sum, within_product, within_point.
  Qed.

  (* Taylor's formula by Horner's rule, from the k-th derivative p on, with n more terms before the remainder. *)
  Fixpoint horner (centre everywhere : positive -> interval) (D : interval) (n k : nat) (p : polynomial) : interval :=
    match n with
    | O => close_range everywhere p
    | S n' => sum (range centre p)
        (product (product D (point (over (of_Z (Z.of_nat (S k))))))
          (horner centre everywhere D n' (S k) (derivative p)))
    end.

  Lemma within_horner centre everywhere D p c s d :
    (forall v, within (centre v) (curve c v)) -> (forall v, within (everywhere v) (curve s v)) -> within D d ->
    forall n k, exists y, within (horner centre everywhere D n k (derivatives k p)) y /\
      series (n + k) p c d + along (derivatives (n + k) p) s * / INR (fact (n + k)) * d ^ (n + k)
      = series k p c d + y * / INR (fact k) * d ^ k.
  Proof.
    intros Hc Hs Hd; induction n as [| n IH]; intros k;
      [eexists; split; [now apply within_close_range | reflexivity] |].
    destruct (IH (S k)) as (y & Hy & E). exists (along (derivatives k p) c + d * / INR (S k) * y); split.
    - apply within_sum, within_product; [now apply within_range | | exact Hy].
      apply within_product, within_point; trivial. values; now rewrite INR_IZR_INZ.
    - rewrite Nat.add_succ_comm, E; cbn [series pow]; rewrite fact_simpl, mult_INR; field;
        auto using INR_fact_neq_0, not_0_INR.
  Qed.

  Definition by_taylor (n : nat) (p : polynomial) (I : interval) (centre : option bigQ) : bool :=
    match centre with
    | Some c => if in_interior (point c) && includes I (point c)
        then starts_from zero (horner (factors (point c)) (factors I) (sum I (point (minus c))) (S n) 0 p) else false
    | None => false
    end.

  Lemma within_between I c x s : within I c -> within I x -> c <= s <= x \/ x <= s <= c -> within I s.
  Proof. intros [] [] ?; split; [destruct (fst I) | destruct (snd I)]; simpl in *; lra. Qed.

  Lemma by_taylor_spec n p I c x :
    by_taylor n p I c = true -> domain x -> continuity_pt (along p) x -> within I x -> 0 <= along p x.
  Proof.
    unfold by_taylor; destruct c as [c |]; [destruct (_ && _) eqn:E |]; try easy.
    apply andb_prop in E as [inner member].
    pose proof (within_point c _ eq_refl) as Hc. eapply in_interior_spec in inner; eauto.
    eapply includes_spec in member; eauto.
    intros nonnegative D continuous Hx. destruct (taylor (val c) (S n) inner p x) as (s & ? & ? & ->); try easy.
    destruct (within_horner (factors (point c)) (factors I) (sum I (point (minus c))) p (val c) s (x - val c))
      with (n := S n) (k := O) as (y & Hy & E); eauto using within_factors, within_between.
    - apply within_sum, within_point; trivial; now values.
    - rewrite Nat.add_0_r in E; rewrite E. eapply starts_from_spec in nonnegative; eauto. values; simpl; lra.
  Qed.

  (* With p'' <= M, the polynomial is below its chord by at most M (b - a)^2 / 8. *)
  Definition by_chord (p : polynomial) (I : interval) : bool :=
    match I, snd (close_range (factors I) (derivatives 2 p)) with
    | (Some a, Some b), Some M =>
        let width := plus b (minus a) in let sag :=
          times (times (greater M zero) (over (of_Z 8))) (times width width) in
        let high_enough c := in_domain (point c) && starts_from sag (range (outer_factors (point c)) p) in
        high_enough a && high_enough b
    | _, _ => false
    end.

  Lemma by_chord_spec p I x :
    by_chord p I = true -> (forall x, domain x -> continuity_pt (along p) x) -> within I x -> 0 <= along p x.
  Proof.
    intros E continuous Hx; revert E; unfold by_chord.
    generalize (fun s D H => proj2 (within_close_range _ _ (derivatives 2 p) (within_factors I s D H))).
    destruct I as [[a |] [b |]]; try discriminate. destruct (close_range _ _) as [least [M |]]; [| discriminate].
    cbn [snd]; intros bend E.
    assert (0 <= val (greater M zero) /\ val M <= val (greater M zero)) as []
      by (unfold greater; by_comparisons; values; lra).
    cbv zeta in E; set (sag := times (times _ _) _) in E.
    assert (ends : forall c, in_domain (point c) && starts_from sag (range (outer_factors (point c)) p) = true ->
      domain (val c) /\ val sag <= along p (val c)).
    { intros c [D S]%andb_prop; pose proof (within_point c _ eq_refl). eapply in_domain_spec in D; eauto.
      split; trivial. eapply starts_from_spec, within_range, within_outer_factors; eauto. }
    apply andb_prop in E as [[Da Ha]%ends [Db Hb]%ends]; clear ends; subst sag; values.
    set (K := val (greater M zero)) in *. destruct Hx as [low high]; simpl in low, high.
    assert (0 <= K * / 8 * ((val b + - val a) * (val b + - val a))) by (apply Rmult_le_pos; nra).
    destruct low as [low | <-], high as [high | high]; try (try subst x; lra).
    assert (inner : interior x) by (apply (interior_between (val a) (val b)); unfold strictly_between; auto).
    assert (parabola : forall c, domain c -> val a <= c <= val b ->
      along p c <= along p x + along (derivative p) x * (c - x) + K / 2 * (c - x) ^ 2).
    { intros c ? ?. destruct (taylor x 2 inner p c) as (s & Ds & ? & ->); auto; try easy.
      assert (along (derivatives 2 p) s <= val M) by (apply (bend s Ds); split; simpl; lra).
      pose proof (pow2_ge_0 (c - x)); simpl in *; nra. }
    assert (A := parabola _ Da ltac:(lra)); assert (B := parabola _ Db ltac:(lra)).
    apply (Rmult_le_compat_l (val b - x)) in A, Ha; try lra. apply (Rmult_le_compat_l (x - val a)) in B, Hb; try lra.
    assert (0 <= K * (val b - val a) * (val a + val b - 2 * x) ^ 2) by (apply Rmult_le_pos; [nra | apply pow2_ge_0]).
    apply (Rmult_le_reg_l (val b - val a)); lra.
  Qed.

  Definition is_nonnegative (n : nat) (p : polynomial) (I : interval) : bool :=
    starts_from zero (close_range (outer_factors I) p) ||| by_taylor n p I (fst I) ||| by_taylor n p I (snd I)
     ||| by_chord p I.

  Lemma is_nonnegative_spec n g I x : is_proper = true ->
    is_nonnegative n (in_variables 1 3 g) I = true -> domain x -> within I x -> 0 <= bivariate_at g x (applied f x).
  Proof.
    intros proper E D H. rewrite <- (value_in_variables (curve x) 1 3 g : _ = bivariate_at g x (applied f x)).
    unfold is_nonnegative in E; rewrite <- !orb_lazy_alt, !orb_true_iff in E. destruct E as [[[E | E] | E] | E].
    - rewrite <- val_zero; eapply starts_from_spec, within_close_range, within_outer_factors; eauto.
    - eapply by_taylor_spec; eauto using along_continuous.
    - eapply by_taylor_spec; eauto using along_continuous.
    - eapply by_chord_spec; eauto using along_continuous.
  Qed.
End Graph.

(* From `low` to `high`, piece by piece between the `points`. Few bits mostly do, and are far quicker. *)
Fixpoint on_pieces f n p (low : option bigQ) (points : list bigQ) (high : option bigQ) : bool :=
  let on I := is_nonnegative f 60 n p I ||| is_nonnegative f 400 n p I in
  match points with [] => on (low, high) | a :: rest => on (low, Some a) && on_pieces f n p (Some a) rest high end.

Lemma on_pieces_spec f n g high x points : is_proper f = true -> domain f x -> forall low,
  on_pieces f n (in_variables 1 3 g) low points high = true -> within (low, high) x ->
    0 <= bivariate_at g x (applied f x).
Proof.
  intros proper D; induction points as [| a rest IH]; intros low; cbn [on_pieces];
    rewrite <- orb_lazy_alt, ?andb_true_iff, orb_true_iff.
  - intros [E | E] H; eauto using is_nonnegative_spec.
  - intros [E later] []; destruct (Rle_dec x (val a)); [destruct E; eapply is_nonnegative_spec | eapply IH]; eauto;
      split; trivial; simpl; lra.
Qed.
